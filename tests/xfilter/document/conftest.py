import pytest

from tests.xfilter.document.ways import WAYS


@pytest.fixture(params=WAYS)
def read(request):
    """Every case runs whole, as one chunk of a stream, and byte by byte."""
    return WAYS[request.param]
