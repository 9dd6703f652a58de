"""What every benchmark is given."""

from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from loadgen.errors import Unavailable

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

    def size(self, full: T, tiny: T) -> T:
        return tiny if self.tiny else full

    def corpus_path(self, name: str) -> Path:
        path = self.corpus / name
        if not path.exists():
            raise Unavailable(f"{path} is not there; name the folder of the public corpus with --corpus")
        return path
