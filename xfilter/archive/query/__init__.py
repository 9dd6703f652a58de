"""From XPath to the documents that match it."""
