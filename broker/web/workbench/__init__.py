"""Build a query and try it on a document. It all runs in the service's trial process, which can be killed."""
