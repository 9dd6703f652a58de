"""Runs the examples of a page of the manual, top to bottom, in the current folder.

python    is executed, with one namespace for the page; top-level `await` works
pycon     is a doctest in that namespace
console   each `$ command` is run by bash, and must print what is shown; `...` stands for anything.
          A command that ends in `&` runs until the page ends; the next one waits for what is shown under it.
sh        is not run, but an `xfilter` line must name a real command and real options
xpath     holds one query on each line
json, toml, xml   must parse
title="NAME" after any language writes the block to that file
"""

import ast
import asyncio
import contextlib
import doctest
import inspect
import json
import os
import re
import shlex
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path

import click
import pytest
from lxml import etree
from markdown_it import MarkdownIt

from xfilter import Filter
from xfilter.cli.main import xfilter

PATIENCE = 90
OPTIONAL_PROGRAMS = re.compile(r"\b(curl|mosquitto_pub|mosquitto_sub|jq)\b")
NOT_CHECKED = {"text", "ini", "mermaid", "sql"}
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def tokens_of(page):
    return MarkdownIt("commonmark").enable("table").parse(page.read_text(encoding="utf-8"))


def free_ports(count):
    with contextlib.ExitStack() as stack:
        return [stack.enter_context(socket.create_server(("127.0.0.1", 0))).getsockname()[1] for _ in range(count)]


def agrees(shown, printed):
    return doctest.OutputChecker().check_output(shown, printed, LOOSELY)


class PageRun(contextlib.ExitStack):
    def __init__(self, monkeypatch):
        super().__init__()
        mqtt, http = free_ports(2)
        self._ports = {"1883": str(mqtt), "8180": str(http)}
        self._names = {"__name__": "__main__"}
        self._loop = self.enter_context(asyncio.Runner())
        for name in [name for name in os.environ if name.startswith("XFILTER_")]:
            monkeypatch.delenv(name)
        monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        monkeypatch.setenv("XFILTER_LISTEN", f"127.0.0.1:{mqtt}")
        monkeypatch.setenv("XFILTER_BROKER", f"mqtt://127.0.0.1:{mqtt}")
        monkeypatch.setenv("XFILTER_HTTP", f"127.0.0.1:{http}")
        # Mosquitto's clients read their defaults from here.
        settings = Path(self.enter_context(tempfile.TemporaryDirectory()))
        monkeypatch.setenv("XDG_CONFIG_HOME", str(settings))
        for program in ("mosquitto_pub", "mosquitto_sub"):
            (settings / program).write_text(f"-p {mqtt}\n")
        monkeypatch.setenv("NO_PROXY", "127.0.0.1,localhost")

    def run(self, block):
        language, _, attributes = block.info.partition(" ")
        code = re.sub(r"\b(1883|8180)\b", lambda port: self._ports[port[0]], block.content)
        title = re.search(r'title="(.+)"', attributes)
        if title:
            Path(title[1]).write_text(code, encoding="utf-8")
        assert not re.search(r"\bClient\((\)|\w+=)", code), "give Client its URL, so that the port can be swapped"
        if language in NOT_CHECKED or (title and language == "python"):
            return
        assert hasattr(self, f"_{language}"), f"a block needs a known language, not {language!r}"
        getattr(self, f"_{language}")(code)

    def _python(self, code):
        result = eval(compile(code, "<example>", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT), self._names)
        if inspect.iscoroutine(result):
            self._loop.run(asyncio.wait_for(result, PATIENCE))

    def _pycon(self, code):
        test = doctest.DocTestParser().get_doctest(code, self._names, "example", None, 0)
        report = []
        outcome = doctest.DocTestRunner(verbose=False, optionflags=LOOSELY).run(
            test, out=report.append, clear_globs=False
        )
        assert outcome.attempted
        assert not outcome.failed, "".join(report)
        self._names.update(test.globs)

    def _console(self, code):
        before, *parts = re.split(r"^\$ ((?:.*\\\n)*.*)\n", code, flags=re.M)
        assert parts and not before, "a console block starts with `$ `"
        for command, shown in zip(parts[::2], parts[1::2], strict=True):
            for program in OPTIONAL_PROGRAMS.findall(command):
                if not shutil.which(program):
                    pytest.skip(f"{program} is not installed")
            self._command(command, shown)

    def _command(self, command, shown):
        log = self.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
        process = subprocess.Popen(
            ["bash", "-o", "pipefail", "-c", command.removesuffix(" &")],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
        )
        self.callback(stop, process)

        def printed():
            return Path(log.name).read_text(encoding="utf-8", errors="replace")

        if command.endswith(" &"):
            give_up = time.monotonic() + PATIENCE
            while process.poll() is None and not agrees(f"...{shown.strip()}...", printed()):
                assert time.monotonic() < give_up, f"$ {command}\n{printed()}"
                time.sleep(0.02)
            assert agrees(f"...{shown.strip()}...", printed()), f"$ {command}\n{printed()}"
        else:
            status = process.wait(PATIENCE)
            assert agrees(shown, printed()), f"$ {command}\n{printed()}"
            assert status in ((0, 1, 2) if shown.strip() else (0,)), f"$ {command}\n{printed()}"

    def _sh(self, code):
        for line in re.findall(r"(?:^|[ /])xfilter ([a-z].*)", re.sub(r"\\\n|(?:^| )#.*", " ", code, flags=re.M), re.M):
            lexer = shlex.shlex(line, posix=True, punctuation_chars=True)
            lexer.whitespace_split = True
            check_command(list(lexer))

    def _xpath(self, code):
        for line in filter(None, code.splitlines()):
            prefixes = dict.fromkeys(re.findall(r"(\w+):(?!:)", line), "urn:example")
            Filter().add("example", line, namespaces=prefixes)

    def _json(self, code):
        rest = code.strip()
        while rest:
            rest = rest[json.JSONDecoder().raw_decode(rest)[1] :].strip()

    def _toml(self, code):
        tomllib.loads(code)

    def _xml(self, code):
        etree.fromstring(code.encode())


def check_command(words):
    command, context = xfilter, click.Context(xfilter)
    while isinstance(command, click.Group) and words and not words[0].startswith("-"):
        name = words.pop(0)
        command = command.get_command(context, name)
        assert command is not None, f"there is no command {name!r}"
    options = {option for parameter in command.params for option in parameter.opts + parameter.secondary_opts}
    for word in words:
        if word in ("|", ";", "&", "&&", ">"):
            break
        if re.match(r"--?[a-z]", word):
            assert word.partition("=")[0] in {*options, "--help"}, f"{command.name} has no option {word}"


def stop(process):
    """Ends the command and its children, which are the process group that it leads."""
    for how in (signal.SIGTERM, signal.SIGKILL):
        if process.poll() is None:
            os.killpg(process.pid, how)
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(PATIENCE)
