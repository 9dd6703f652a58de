"""Split an input into its records: the documents that follow one another in it.

pieces ─► encoding ─► window ─► splitter ─► Batch, Record, or an error for stray text
                        │          │
                      extent      gaps
               where one ends    where the next starts
"""
