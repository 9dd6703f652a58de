"""The generalized index: the paths, values and triggers of all subscriptions, merged."""
