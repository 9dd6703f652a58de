"""The ways to read a document, which must all agree."""

from functools import partial

from lxml import etree

from xfilter import Limits
from xfilter.document.reader import Reader
from xfilter.document.tree import as_tree


def pieces(data, size):
    return (data[start : start + size] for start in range(0, len(data), size))


def whole(data, repairs=None, *, lenient=False, vector=True, **limits):
    return Reader(lenient=lenient, limits=Limits(**limits), vector=vector).tree(data, repairs)


def grown(data, repairs=None, *, size=None, lenient=False, vector=True, **limits):
    source = data if size is None else pieces(data, size)
    *_, last = Reader(lenient=lenient, limits=Limits(**limits), vector=vector).grow(source, repairs)
    return as_tree(last.tape)


def markup(root):
    return etree.tostring(root, encoding="unicode")


def declared(label, body):
    return b'<?xml version="1.0" encoding="%b"?>%b' % (label.encode(), body)


WAYS = {
    "whole": whole,
    "stream": grown,
    "byte by byte": partial(grown, size=1),
    "libxml2, byte by byte": partial(grown, size=1, vector=False),
}
