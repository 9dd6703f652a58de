"""What evaluates the queries that a document wakes."""
