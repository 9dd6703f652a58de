from collections.abc import Collection, Mapping

from xfilter.limits import Limits

ENGINES: tuple[str, ...]

class Registry:
    serial: int
    removals: int
    unstreamable: int
    places: int
    buffered: int
    peak_buffered: int
    def __init__(self, engine: str, limits: Limits) -> None: ...
    def __len__(self) -> int: ...
    def __contains__(self, id: object) -> bool: ...
    def add(
        self,
        id: str,
        xpath: str,
        namespaces: Mapping[str, str] | None,
        ignore_namespaces: bool,
        version: str | None,
        fields: Mapping[str, str] | None,
        scope: str | None,
    ) -> None: ...
    def remove(self, id: str) -> None: ...
    def was_there(self, id: str, newest: int) -> bool: ...
    def source_of(self, id: str) -> tuple[str, dict[str, str], bool, str | None, bool]: ...
    def some_unstreamable(self, most: int) -> list[str]: ...
    def census(self) -> dict[str, int]: ...
    def work(self) -> dict[str, int]: ...
    def reset_work(self) -> None: ...

class Request:
    errors: dict[str, str]
    overruns: dict[str, str]
    costs: dict[str, float]
    def __init__(
        self,
        scopes: Collection[str] = (),
        now: float | None = None,
        deadline: float | None = None,
        patience: float | None = None,
        memory: int | None = None,
    ) -> None: ...
