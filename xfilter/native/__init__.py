"""Containers that the compiled modules share."""
