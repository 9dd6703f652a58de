"""Work that may run away or crash, done in a process that can be killed."""
