"""Try a query on a document. It all runs in the service's trial process, which is killed at the deadline."""
