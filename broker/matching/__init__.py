"""From a document to what each subscription gets, in a process that can be killed."""
