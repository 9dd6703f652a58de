"""Paths to a document's nodes, written as the user's query would have to write them."""

from broker.web.workbench.bench import Query
from broker.web.workbench.rows import inside, is_leaf, lineage, namesakes
from xfilter.document.tape import Tape
from xfilter.xpath.render import quote

_RECORDS = ("item", "entry")
# The fields that make an entry of the history and of the Atom feed, by the elements that usually hold them.
_CUSTOMARY_FIELDS = {"title": "title", "headline": "title", "link": "link", "web": "link", "description": "summary"}


class Paths:
    def __init__(self, tape: Tape, prefixes: dict[str, str], query: Query) -> None:
        self._tape = tape
        self._default = query.namespaces.get("", "")
        self._ignores_namespaces = query.ignore_namespaces
        self._by_uri = {uri: prefix for prefix, uri in reversed((prefixes | query.namespaces).items()) if prefix}

    def absolute(self, row: int) -> str:
        return "/" + "/".join(map(self.step, lineage(self._tape, row)))

    def downward(self, ancestor: int, row: int) -> str:
        below = [one for one in lineage(self._tape, row) if one > ancestor]
        return "/".join(map(self.step, below)) or "."

    def is_repeated(self, ancestor: int, row: int) -> bool:
        """Whether the downward path may select more than this row."""
        return any(len(namesakes(self._tape, one)) > 1 for one in lineage(self._tape, row) if one > ancestor)

    def exact(self, origin: int, row: int) -> str:
        """From one row to another, with positions where it is not the first of its name."""
        ours, theirs = lineage(self._tape, origin), lineage(self._tape, row)
        shared = set(ours) & set(theirs)
        steps = [".."] * (len(ours) - len(shared))
        for one in theirs[len(shared) :]:
            position = namesakes(self._tape, one).index(one) + 1
            steps.append(self.step(one) + (f"[{position}]" if position > 1 else ""))
        return "/".join(steps) or "."

    def step(self, row: int) -> str:
        tape = self._tape
        kind, uri, local = tape.kind(row), tape.uri(row), tape.local_name(row)
        if kind == "processing-instruction":
            return f"{kind}({quote(tape.name(row))})"
        if kind not in ("element", "attribute"):
            return f"{kind}()"
        axis, default = ("@", "") if kind == "attribute" else ("", self._default)
        if uri == default or self._ignores_namespaces:
            return axis + local
        return f"{axis}{self._by_uri.get(uri, '*')}:{local}"

    def record_of(self, row: int) -> int:
        """What people want is the record that has the value: the item, not its title."""
        tape = self._tape
        *ancestors, _ = lineage(tape, row)
        holders = [one for one in ancestors if not is_leaf(tape, one)]
        if len(holders) < 2 and len(ancestors) == 2:
            # An attribute of a child of the root, as in <log><event level="3"/></log>.
            return ancestors[-1]
        records = (one for one in holders[::-1] if tape.local_name(one) in _RECORDS or len(namesakes(tape, one)) > 1)
        return next(records, (holders or ancestors or [row])[-1])

    def field_name(self, row: int) -> str:
        name = self._tape.local_name(row)
        if name == "href":
            return "link"
        return _CUSTOMARY_FIELDS.get(name, name or "text")

    def customary_fields(self, record: int) -> dict[str, str]:
        """Its title and its link, if it has them."""
        tape, fields = self._tape, dict[str, str]()
        for row in inside(tape, record):
            name = _CUSTOMARY_FIELDS.get(tape.local_name(row))
            if name not in ("title", "link") or name in fields:
                continue
            step = self.step(row)
            if any(tape.kind(one) == "attribute" and tape.name(one) == "href" for one in inside(tape, row)):
                step += "[not(@rel) or @rel = 'alternate']/@href"
            fields[name] = step
        return fields
