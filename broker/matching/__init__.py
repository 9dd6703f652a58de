"""The subscriptions in force, and what one document gives each. Every call blocks, and none knows the event loop."""
