from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

CORPUS = Path(__file__).resolve().parents[2] / "shared" / "corpus"


@pytest.fixture(scope="session")
def corpus():
    if not CORPUS.is_dir():
        pytest.skip("the public corpus is not in ../shared/corpus")
    return CORPUS


def pytest_addoption(parser):
    parser.addoption("--fail-on-skip", action="store_true", help="fail a test that lacks a server, a browser or data")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--fail-on-skip"):
        report.outcome, report.longrepr = "failed", f"skipped, which --fail-on-skip forbids: {report.longrepr}"
    return report
