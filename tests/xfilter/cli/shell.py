"""Run the command in the test's process, in a folder that holds two small feeds."""

import io
import shlex
import sys
from typing import NamedTuple

from xfilter.cli.main import run

ATOM = "http://www.w3.org/2005/Atom"
NEWS = """<rss><channel>
<item id="1"><title>Storm warning</title><price>12</price></item>
<item id="2"><title>Café
    prices</title><price>40</price></item>
</channel></rss>"""
FEED = f'<feed xmlns="{ATOM}" xmlns:m="urn:m"><entry><title>One</title><m:size>3</m:size></entry></feed>'


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


class Shell:
    def __init__(self, folder, monkeypatch, capsys):
        self.folder, self._monkeypatch, self._capsys = folder, monkeypatch, capsys
        monkeypatch.chdir(folder)
        self.write("news.xml", NEWS)
        self.write("feed.xml", FEED)

    def write(self, name, content):
        (self.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)

    def __call__(self, command, stdin=""):
        data = stdin.encode() if isinstance(stdin, str) else stdin
        self._monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        status = run(shlex.split(command.strip().removeprefix("xfilter ")))
        return Outcome(status, *self._capsys.readouterr())
