"""The SB and PB indexes: from a symbol to the places where it occurs."""
