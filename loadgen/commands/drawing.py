"""From the query options of a command line to a workload."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import click
from click.core import ParameterSource
from lxml import etree

from loadgen.errors import WorkloadError
from loadgen.progress import track
from loadgen.queries.mixed import Mixer
from loadgen.queries.style import Style
from loadgen.queries.survey import Survey
from loadgen.subscriptions import Subscription, Workload
from xfilter import Filter, QueryError
from xfilter.cli.subscriptions import read_subscriptions

_USUAL_MATCHES = 20


@dataclass(frozen=True)
class Drawing:
    count: int
    matches: float | None
    match_rate: float | None
    depth: int
    wildcards: float
    descendants: float
    kinds: tuple[str, ...]
    seed: int
    subscriptions_path: Path | None = None

    def workload(self, documents: Sequence[bytes]) -> Workload:
        if self.subscriptions_path:
            knobs = ("count", "matches", "match_rate", "depth", "wildcards", "descendants", "kinds")
            refuse(knobs, "with --subscriptions, where no query is drawn")
            return Workload(_read(self.subscriptions_path), documents)
        if self.matches is not None:
            refuse(["match_rate"], "with --matches, which says the same")
        asked = self.matches if self.match_rate is None else self.match_rate * self.count
        survey = Survey(map(etree.fromstring, track(documents, "Reading the samples")))
        mixer = Mixer(survey, Style(self.depth, self.wildcards, self.descendants, self.kinds), self.seed)
        matching = list(
            track(mixer.matching(_USUAL_MATCHES if asked is None else asked, self.count), "Drawing matches")
        )
        reached = sum(mixer.matches) / len(documents)
        if asked and reached < 0.9 * asked:
            click.echo(f"note: these samples allow {reached:.3g} matches a document, not {asked:g}", err=True)
        rest = self.count - len(matching)
        waiting = track(islice(mixer.waiting(), rest), "Drawing subscriptions", rest)
        return Workload([*matching, *waiting], documents, len(matching))


def _read(path: Path) -> list[Subscription]:
    """A later line replaces an earlier one of the same id, as in `add`."""
    by_id, trial = {}, Filter()
    for line in track(read_subscriptions(str(path)), "Reading subscriptions"):
        by_id[line.id] = Subscription(line.id, line.xpath, line.namespaces or None, line.ignore_namespaces)
        try:
            by_id[line.id]._replace(id="trial").add_to(trial)
        except QueryError as error:
            raise WorkloadError(f"{line.origin}: {error}") from error
    if not by_id:
        raise WorkloadError(f"{path} holds no subscription")
    return list(by_id.values())


def refuse(names: Sequence[str], reason: str) -> None:
    """An option that would have no effect is a mistake worth telling."""
    context = click.get_current_context()
    for option in context.command.params:
        if option.name in names and context.get_parameter_source(option.name) is ParameterSource.COMMANDLINE:
            raise click.UsageError(f"{option.opts[-1]} cannot be used {reason}")
