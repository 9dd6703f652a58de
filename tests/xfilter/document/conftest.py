import pytest

from tests.xfilter.document.ways import WAYS


@pytest.fixture(params=WAYS)
def read(request):
    """Every case runs whole, as one chunk of a stream, and byte by byte with either reader first."""
    return WAYS[request.param]
