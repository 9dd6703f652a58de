from uuid import uuid4

import pytest

from tests.broker.harness import ServiceProcess
from tests.broker.web.clients import GUARDED, client

OPEN = """
http = "127.0.0.1:0"
keep = "1h"
deadline = "2s"
lenient = ["untidy/#"]
limits.max_message_bytes = "1MiB"
"""


@pytest.fixture(scope="package")
def service(tmp_path_factory):
    """With no tokens. Tests share it, and keep apart by using `own` for their owners and feeds."""
    with ServiceProcess(tmp_path_factory.mktemp("open"), config=OPEN) as service:
        yield service


@pytest.fixture(scope="package")
def guarded(tmp_path_factory):
    with ServiceProcess(tmp_path_factory.mktemp("guarded"), config=GUARDED) as service:
        yield service


@pytest.fixture
def http(service):
    with client(service) as http:
        yield http


@pytest.fixture
def own():
    return f"t{uuid4().hex[:12]}"
