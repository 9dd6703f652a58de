"""What every benchmark is given."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from loadgen.errors import Unavailable

if TYPE_CHECKING:
    from loadgen.load.processes import Server

T = TypeVar("T")

DEFAULT_CORPUS = Path("../shared/corpus")


@dataclass(frozen=True)
class Run:
    scratch: Path
    """An empty folder, removed after the benchmark."""
    tiny: bool = False
    """A size that takes about a second: the answers are checked, and the timings mean nothing."""
    seed: int = 1
    corpus: Path = DEFAULT_CORPUS
    scale: float = 1
    peers: bool = True
    kafka: "Server | None" = None
    """A Kafka broker that is running already."""

    def size(self, full: T, tiny: T) -> T:
        return tiny if self.tiny else full

    def count(self, full: int, tiny: int) -> int:
        """A size that `scale` applies to. It never falls below the tiny one."""
        return tiny if self.tiny else max(tiny, round(full * self.scale))

    @property
    def peer_sample(self) -> int:
        """How many queries each peer is timed on. A few queries are far dearer than the rest, so it must be many."""
        return self.count(500, 10) if self.peers else 0

    def corpus_path(self, name: str) -> Path:
        path = self.corpus / name
        if not path.exists():
            raise Unavailable(f"{path} is not there; name the folder of the public corpus with --corpus")
        return path
