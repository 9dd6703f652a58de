"""Stored documents, and an index that answers XPath over them. docs/archive.md describes the file."""

from xfilter.archive.archive import Archive

__all__ = ["Archive"]
