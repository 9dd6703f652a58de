from collections.abc import Mapping
from typing import Any

def drafted(
    xpath: str, namespaces: Mapping[str, str] | None, ignore_namespaces: bool, version: str | None, engine: str
) -> tuple[Any, ...]: ...
