"""The algorithms that the QuickStack paper measures itself against. They serve benchmarks only."""
