"""XPath 1.0, plus `*:name`: text to syntax tree and back."""
