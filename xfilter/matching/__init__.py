"""The compiled pipeline as Python sees it: subscriptions, the lock between threads, and answers as objects."""
