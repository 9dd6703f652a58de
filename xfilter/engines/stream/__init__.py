"""XSQ: evaluation while the document is still arriving."""
