"""XPath 1.0 and a part of 2.0: from text to a syntax tree, and from that to plainer forms and warnings."""
