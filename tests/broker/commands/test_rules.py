import json

import pytest

from broker.commands import rules
from tests.broker.commands.test_commands import cli, start  # noqa: F401 (a fixture)
from tests.broker.harness import PATIENCE, ServiceProcess

STORM = {"id": "storm", "xpath": "//item[t = 'é']", "feed": "news/#", "fields": {"b": "b", "a": "a"}, "ttl": "1h"}
LONG = {"id": "long", "xpath": f"//a[{' or '.join(f'@n = {n}' for n in range(400))}]"}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    config = "limits.max_subscriptions_per_owner = 2500\n"
    with ServiceProcess(tmp_path_factory.mktemp("rules"), config=config) as process:
        yield process


class Owner:
    def __init__(self, run, folder, name):
        self._run, self._file, self._name = run, folder / "rules.jsonl", name

    def __call__(self, *arguments):
        return self._run(*arguments, "--owner", self._name)

    def apply(self, lines, *options, codec="utf-8"):
        text = "\r\n".join(line if isinstance(line, str) else json.dumps(line, ensure_ascii=False) for line in lines)
        self._file.write_bytes(text.encode(codec))
        return self("apply", self._file, *options)

    def exported(self):
        return [json.loads(line) for line in self("export")[1].splitlines()]


@pytest.fixture
def owner(cli, tmp_path):  # noqa: F811
    return Owner(cli, tmp_path, tmp_path.name)


def test_apply_prints_what_changes_and_export_gives_the_file_back(owner, cli):  # noqa: F811
    cli("subscribe", "someone-else/storm", "/a", "--detach")
    summary = "2 added, 0 changed, 0 removed, 0 unchanged\n"
    assert owner.apply(["# rules", STORM, LONG], codec="utf-16") == (0, "add\tstorm\nadd\tlong\n", summary)
    assert owner.exported() == [LONG, STORM]
    changed = [STORM | {"fields": {"a": "a", "b": "b"}}, {"id": 7, "xpath": "/a"}]
    planned = "remove\tlong\nchange\tstorm\nadd\t7\n"
    assert owner.apply(changed, "--prune", "--dry-run")[:2] == (0, planned)
    assert owner.exported() == [LONG, STORM]
    assert "--prune removes" in owner.apply([STORM])[2]
    assert owner.apply(changed, "--prune")[:2] == (0, planned)
    assert [line["id"] for line in owner.exported()] == ["7", "storm"]
    assert "someone-else/storm" in cli("list")[1]


def test_an_unchanged_file_changes_nothing(owner):
    owner.apply([STORM, LONG, {"id": "n", "xpath": "/a", "namespaces": {"a": "urn:a", "b": "urn:b"}}])
    before = owner("list", "--format", "jsonl")
    same = [LONG | {"deliver": "nodes"}, STORM, {"id": "n", "xpath": "/a", "namespaces": {"b": "urn:b", "a": "urn:a"}}]
    assert owner.apply(same, "--prune") == (0, "", "0 added, 0 changed, 0 removed, 3 unchanged\n")
    assert owner("list", "--format", "jsonl") == before


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("//a", "needs an id"),
        ({"id": "a/b", "xpath": "/a"}, "cannot contain '/'"),
        ({"id": "a b", "xpath": "/a"}, "white space"),
        ({"id": "new", "xpath": "/a"}, "used twice"),
        ({"id": "b", "xpath": "/a", "ttl": "soon"}, "not a duration"),
        ({"id": "b", "xpath": "/a["}, "ends too early"),
        ({"id": "b", "xpath": "/a", "fields": {"f": "b["}}, "ends too early"),
        ({"id": "b", "xpath": "/a", "to": "nowhere"}, "destination"),
        ({"id": "b", "xpath": "/a", "since": "1h"}, "--keep"),
    ],
)
def test_a_bad_line_changes_nothing(owner, monkeypatch, line, message):
    monkeypatch.setattr(rules, "BULK_ITEMS", 1)
    owner.apply([STORM])
    status, out, err = owner.apply([{"id": "new", "xpath": "/a"}, line], "--prune")
    assert (status, out) == (2, "")
    assert "rules.jsonl, line 2: " in err
    assert message in err
    assert owner.exported() == [STORM]


def test_many_lines_go_in_batches_and_within_the_owners_limit(owner):
    lines = [{"id": f"r{number:04}", "xpath": f"/a[@n = {number}]"} for number in range(2501)]
    assert "max_subscriptions_per_owner" in owner.apply(lines)[2]
    assert owner.exported() == []
    assert owner.apply(lines[:-1])[0] == 0
    assert owner.apply(lines[1:], "--prune")[:2] == (0, "remove\tr0000\nadd\tr2500\n")
    assert owner.exported() == lines[1:]


@pytest.mark.parametrize(("form", "printed"), [("text", "=1\t\nb\tx\n"), ("csv", "t,k\n'=1,\nb,x\n")])
def test_subscribe_prints_fields_for_each_node(service, cli, tmp_path, form, printed):  # noqa: F811
    (tmp_path / "a.xml").write_text("<list><i><t>=1</t></i><i k='x'><t>b</t></i></list>")
    options = "--field", "t=t", "--field", "k=@k", "--deliver", "each", "--xpath-version", "1.0", "--limit", "2"
    with start("subscribe", form, "/list/i", *options, "--format", form, "--broker", service.url) as process:
        try:
            process.stderr.readline()
            cli("publish", "f", tmp_path / "a.xml")
            assert process.communicate(timeout=PATIENCE) == (printed, "")
        finally:
            process.kill()
