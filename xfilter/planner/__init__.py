"""From a syntax tree to a plan: what wakes a query, and what evaluates it."""
