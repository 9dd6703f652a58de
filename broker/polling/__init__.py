"""Turn URLs into feeds: download, read in the right charset, split into entries, publish those not seen before."""
