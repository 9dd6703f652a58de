"""Results as one HTML page that loads nothing."""

import re
from collections.abc import Iterator, Sequence
from html import escape

from loadgen.report.machine import machine
from loadgen.report.plot import svg
from loadgen.report.text import MET, MISSED, numeric_columns, rows_of, tables_of
from loadgen.results import Section, Table

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #222; max-width: 62rem; margin: 2rem auto; padding: 0 1rem }
h2 { margin-top: 2.5rem; padding-top: 1.2rem; border-top: 1px solid #ddd; font-size: 1.25rem }
h2 small, header p { color: #666; font-weight: normal }
nav { columns: 20rem } nav a { display: block; color: #0060a0; text-decoration: none }
.scroll { overflow-x: auto; margin: 1rem 0 }
table { border-collapse: collapse; font-variant-numeric: tabular-nums }
caption { text-align: left; font-weight: 600; padding-bottom: .3rem }
th, td { padding: .3rem .7rem; text-align: left; border-bottom: 1px solid #e6e6e6 }
th { background: #f5f6f7; font-size: .85rem; vertical-align: bottom }
code { font-size: .87em; overflow-wrap: anywhere } svg { max-width: 100%; height: auto }
.number { text-align: right } .met { color: #17753a } .missed { color: #b3261e; font-weight: 600 }
"""


def _inline(text: str) -> str:
    return re.sub(r"`([^`]*)`", r"<code>\1</code>", escape(text))


def _table(table: Table) -> str:
    alignments = ["number" if is_numeric else "" for is_numeric in numeric_columns(table)]

    def row(tag: str, cells: Sequence[str]) -> str:
        styled = zip(cells, alignments, strict=True)
        return "<tr>" + "".join(
            f'<{tag} class="{text if text in (MET, MISSED) else alignment}">{_inline(text)}</{tag}>'
            for text, alignment in styled
        )

    caption = f"<caption>{_inline(table.title)}</caption>" if table.title else ""
    body = "\n".join(row("td", cells) for cells in rows_of(table))
    return f'<div class="scroll"><table>{caption}{row("th", table.columns)}\n{body}</table></div>'


def _section(section: Section) -> Iterator[str]:
    name = escape(section.name)
    yield f'<h2 id="{name}">{escape(section.title)} <small><code>{name}</code></small></h2>'
    yield f"<p>{_inline(' '.join(section.result.notes))}</p>"
    yield from map(_table, tables_of(section.result))
    yield from map(svg, section.result.plots)


def page(sections: Sequence[Section]) -> str:
    verdicts = [figure.met for section in sections for figure in section.result.figures if figure.met is not None]
    links = [f'<a href="#{escape(section.name)}">{escape(section.title)}</a>' for section in sections]
    return "\n".join(
        [
            '<!doctype html><html lang="en"><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f"<title>xfilter loadgen</title><style>{_STYLE}</style>",
            f"<header><h1>xfilter loadgen</h1><p>{escape(machine())}</p></header>",
            f"<p>{sum(verdicts)} of {len(verdicts)} targets met.</p>" if verdicts else "",
            f"<nav>{''.join(links)}</nav>" if len(links) > 1 else "",
            *(part for section in sections for part in _section(section)),
            "</html>\n",
        ]
    )
