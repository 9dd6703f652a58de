"""Seeded generators of documents. A large document comes as chunks, so that it need never be held whole."""
