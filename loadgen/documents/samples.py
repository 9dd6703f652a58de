"""The user's own documents, in a form that plain `etree.fromstring` reads as xfilter does."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from lxml import etree

from loadgen.errors import WorkloadError
from xfilter.document.reader import Reader
from xfilter.errors import DocumentError


def read_samples(paths: Iterable[Path]) -> list[bytes]:
    """A folder stands for the files under it, but for hidden ones. Untidy files are mended as in lenient mode."""
    reader = Reader(lenient=True)
    samples = [_sample(reader, file) for path in paths for file in _files(path)]
    if not samples:
        raise WorkloadError("there is no sample document: the folders that were named are empty")
    return samples


def _files(path: Path) -> Iterator[Path]:
    if not path.is_dir():
        yield path
        return
    for child in sorted(path.iterdir()):
        if not child.name.startswith("."):
            yield from _files(child)


def _sample(reader: Reader, path: Path) -> bytes:
    """The file's own bytes where they give the same tree without repairs; otherwise the repaired tree's."""
    data = path.read_bytes()
    try:
        tidy = etree.tostring(reader.tree(data), encoding="utf-8")
    except DocumentError as error:
        raise WorkloadError(f"{path}: {error}") from error
    for form in (data, tidy):
        try:
            root = etree.fromstring(form)
        except etree.XMLSyntaxError as error:
            reason = error.msg
        else:
            if form is tidy or etree.tostring(root, encoding="utf-8") == tidy:
                return form
    raise WorkloadError(f"{path} cannot be a sample, because lxml, which checks the answers, refuses it: {reason}")
