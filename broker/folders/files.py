"""Look at a folder's files. Everything here blocks on the disk."""

import fcntl
import hashlib
import os
import signal
import stat
from collections.abc import Iterator
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

from broker.folders.ledger import Progress, Version
from xfilter.document.reader import Reader
from xfilter.errors import DocumentError
from xfilter.limits import Limits
from xfilter.splitting.sequence import Sequence

_UNFINISHED = (".tmp", ".temp", ".part", ".partial", ".filepart", ".crdownload", ".swp", "~")


class Found(NamedTuple):
    data: bytes
    fault: DocumentError | None
    documents: int
    digest: bytes
    """With `documents`: of the sound ones so far."""


class Survey(NamedTuple):
    has_faults: bool
    published: int
    """How many of its first documents have been published."""


def is_wanted(name: str, glob: str) -> bool:
    return not name.startswith(".") and not name.lower().endswith(_UNFINISHED) and fnmatch(name, glob)


def shown(name: str) -> str:
    """A file's name may hold line ends, or bytes that are no text."""
    return name if name.isprintable() else ascii(name)


def version_of(path: Path) -> Version | None:
    """None for anything but a regular file. A link could lead to a file that its maker may not read."""
    try:
        facts = path.lstat()
    except FileNotFoundError:
        return None
    return Version.of(facts) if stat.S_ISREG(facts.st_mode) else None


def is_open_for_writing(path: Path) -> bool | None:
    """Linux refuses a lease on such a file. None where it cannot be asked: on other systems, or of another's file."""
    if not hasattr(fcntl, "F_SETLEASE"):
        return None
    descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOFOLLOW)
    try:
        # A writer that came just now would be announced by SIGIO, which ends a process. SIGURG is ignored.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except OSError as error:
        return True if isinstance(error, BlockingIOError) else None
    finally:
        os.close(descriptor)
    return False


class Contents:
    def __init__(self, path: Path, *, skip_text: bool, lenient: bool, limits: Limits) -> None:
        self.path, self._skip_text, self._lenient, self._limits = path, skip_text, lenient, limits

    def survey(self, known: Progress) -> Survey:
        has_faults, published = False, 0
        for found in self.documents(check=True):
            has_faults |= found.fault is not None
            if (found.documents, found.digest) == (known.documents, known.digest):
                published = known.documents
        return Survey(has_faults, published)

    def documents(self, *, check: bool) -> Iterator[Found]:
        reader = Reader(lenient=self._lenient, limits=self._limits)
        sequence = Sequence(self.path, skip_text=self._skip_text, lenient=self._lenient, limits=self._limits)
        count, digest = 0, b""
        for document in sequence.documents():
            if isinstance(document, DocumentError):
                yield Found(b"", document, count, digest)
                continue
            try:
                if check:
                    reader.parse(document.data)
            except DocumentError as error:
                yield Found(document.data, document.located(error), count, digest)
                continue
            # Not of `data`, which for a lone document is the whole file, and would change when another is added.
            own = document.record.read(self._limits.max_document_bytes)
            count, digest = count + 1, hashlib.sha256(digest + own).digest()
            yield Found(document.data, None, count, digest)
