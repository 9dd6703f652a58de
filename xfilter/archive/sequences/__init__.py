"""Documents and queries as geometric sequences, and the matching of one against the other."""
