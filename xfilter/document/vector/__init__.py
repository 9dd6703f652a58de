"""Our own reader, for documents that it can check in full. `reader.h` explains it."""
