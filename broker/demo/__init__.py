"""Example subscriptions and documents, run through the real service."""
