"""One module for each group of benchmarks. `catalogue` lists them by name."""
