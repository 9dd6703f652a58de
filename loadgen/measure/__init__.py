"""Timing, memory, and the answers and costs of other XPath engines."""
