"""Imports run one way, even those inside functions and those for type checking."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
LAYERS = [
    "errors logs backoff",
    "protocol",
    "mqtt isolation",
    "proxies",
    "outbound",
    "settings",
    "store",
    "matching",
    "core",
    "replay history",
    "gateway kafka polling folders embedded",
    "destinations",
    "service",
    "web client reload",
    "launch __init__",
    "demo",
    "commands",
]
LEVELS = {f"broker.{name}": level for level, names in enumerate(LAYERS) for name in names.split()}
PROTOCOLS = "broker.mqtt", "aiomqtt", "paho", "confluent_kafka", "httpx", "fastapi", "socket"


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                is_module = (ROOT / node.module.replace(".", "/") / f"{alias.name}.py").exists()
                yield f"{node.module}.{alias.name}" if is_module else node.module


@pytest.fixture(scope="module")
def imports():
    paths = [*ROOT.glob("broker/**/*.py"), *ROOT.glob("xfilter/**/*.py")]
    return {".".join(path.relative_to(ROOT).with_suffix("").parts): set(imports_of(path)) for path in paths}


def part(module):
    return ".".join(module.split(".")[:2])


def test_each_part_imports_only_from_those_below_it(imports):
    pairs = [(module, other) for module, others in imports.items() for other in others if part(module) != part(other)]
    assert [pair for pair in pairs if pair[1].split(".")[0] == "loadgen"] == []
    upward = [
        (module, other)
        for module, other in pairs
        if other.startswith("broker.")
        and (module.startswith("xfilter.") or LEVELS[part(other)] >= LEVELS[part(module)])
    ]
    assert upward == []


def test_no_modules_of_the_service_import_one_another(imports):
    graph = {module.removesuffix(".__init__"): others for module, others in imports.items() if module[0] == "b"}
    assert "broker.core.pipeline" in TopologicalSorter(graph).static_order()


def test_the_core_knows_no_protocol(imports):
    core = [others for module, others in imports.items() if part(module) in ("broker.core", "broker.matching")]
    assert [other for others in core for other in others if other.startswith(PROTOCOLS)] == []


def test_only_the_clients_statuses_use_aiomqtt_and_by_its_public_names(imports):
    users = [module for module, others in imports.items() if any(one.startswith(("aiomqtt", "paho")) for one in others)]
    assert users == ["broker.client.statuses"]
    tree = ast.parse((ROOT / "broker/client/statuses.py").read_bytes())
    private = [node for node in ast.walk(tree) if isinstance(node, ast.Attribute) and node.attr.startswith("_")]
    assert {ast.unparse(node.value) for node in private} == {"self"}
