"""Joins or streaming? The hybrid switch of Batal and Labrinidis, section 7.3, by the size of the input.

Joins skip, and cost nothing for a query that is not woken, but need the whole tree: about eight times the document.
The streaming engine holds one chunk, but visits every element that a query's paths reach.
"""

STREAM_FILE_BYTES = 4 * 2**20
"""From this size on, a file or an iterable is streamed."""

STREAM_BYTES = 16 * 2**20
"""The same for a document that is in memory already, whose owner has shown that memory is less scarce."""
