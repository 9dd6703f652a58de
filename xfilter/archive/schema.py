"""The tables of an archive. A change to them, or to what their blobs mean, needs a new `FORMAT_VERSION`."""

APPLICATION_ID = int.from_bytes(b"xfar")
FORMAT_VERSION = 2

TABLES = (
    # One row. Documents up to `indexed` are in the catalog and the index. Symbols are computed at `point`.
    "CREATE TABLE state (indexed INTEGER NOT NULL, point INTEGER NOT NULL)",
    # The only table that an add writes, so that its commit is a page or two. `content` is a Zstandard frame.
    """CREATE TABLE documents (
        id INTEGER PRIMARY KEY, feed TEXT NOT NULL, received REAL NOT NULL, lenient INTEGER NOT NULL,
        size INTEGER NOT NULL, content BLOB NOT NULL
    )""",
    # What searches and expiry need to know of a document, in rows narrow enough to scan.
    """CREATE TABLE catalog (
        id INTEGER PRIMARY KEY, shape INTEGER NOT NULL, feed TEXT NOT NULL, received REAL NOT NULL,
        size INTEGER NOT NULL
    )""",
    "CREATE INDEX catalog_by_shape ON catalog (shape)",
    "CREATE INDEX catalog_by_time ON catalog (received)",
    # An id is never reused, because postings can outlive their shape.
    "CREATE TABLE shapes (id INTEGER PRIMARY KEY AUTOINCREMENT, digest BLOB NOT NULL UNIQUE, sequence BLOB NOT NULL)",
    """CREATE TABLE segments (
        first_block INTEGER PRIMARY KEY, last_block INTEGER NOT NULL, part TEXT NOT NULL,
        first_owner INTEGER NOT NULL, last_owner INTEGER NOT NULL, owners INTEGER NOT NULL, dead INTEGER NOT NULL
    )""",
    # The key is that of the block's last posting. A segment is named by its first block.
    """CREATE TABLE sb_index (
        segment INTEGER, symbol INTEGER, tag INTEGER, owner INTEGER, block INTEGER,
        PRIMARY KEY (segment, symbol, tag, owner, block)
    ) WITHOUT ROWID""",
    "CREATE TABLE pb_index (block INTEGER PRIMARY KEY, postings BLOB NOT NULL)",
)
