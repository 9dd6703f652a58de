"""Copy the data folder of a running xfilter service: python3 backup.py DATA COPY

The copy is a data folder itself. It lacks the embedded broker's queues, which can be copied only while it is stopped.
"""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

# Records of progress are copied first. One that lags behind the rest repeats some work, and skips none.
LAST = ["archive.db", "subscriptions.db"]


def back_up(data: Path, copy: Path) -> None:
    if not (data / "session.json").is_file():
        sys.exit(f"{data} is not a data folder of xfilter: it has no session.json")
    if copy.exists():
        sys.exit(f"{copy} is there already: name a new folder")
    copy.mkdir(mode=0o700, parents=True)
    for path in sorted(data.glob("*.db"), key=lambda path: LAST.index(path.name) if path.name in LAST else -1):
        with closing(sqlite3.connect(path)) as source, closing(sqlite3.connect(copy / path.name)) as target:
            source.backup(target)
    shutil.copy(data / "session.json", copy)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    back_up(*map(Path, sys.argv[1:]))
