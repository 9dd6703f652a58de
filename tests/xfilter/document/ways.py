"""The ways to read a document, which must all agree."""

from functools import partial

from lxml import etree

from xfilter import Limits
from xfilter.document.reader import Reader


def pieces(data, size):
    return (data[start : start + size] for start in range(0, len(data), size))


def whole(data, repairs=None, *, lenient=False, **limits):
    return Reader(lenient=lenient, limits=Limits(**limits)).parse(data, repairs)


def grown(data, repairs=None, *, size=None, lenient=False, **limits):
    source = data if size is None else pieces(data, size)
    *_, last = Reader(lenient=lenient, limits=Limits(**limits)).grow(source, repairs)
    return last.root


def markup(root):
    return etree.tostring(root, encoding="unicode")


def declared(label, body):
    return b'<?xml version="1.0" encoding="%b"?>%b' % (label.encode(), body)


WAYS = {"whole": whole, "stream": grown, "byte by byte": partial(grown, size=1)}
