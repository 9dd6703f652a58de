import pytest

from tests.xfilter.cli.shell import Shell


@pytest.fixture
def shell(tmp_path, monkeypatch, capsys):
    return Shell(tmp_path, monkeypatch, capsys)
