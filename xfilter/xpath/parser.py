"""The compiled parser, for Python."""

from xfilter.limits import Limits
from xfilter.xpath.namespaces import Namespaces
from xfilter.xpath.syntax import Expr
from xfilter.xpath.view import syntax_tree


def parse(
    xpath: str,
    *,
    namespaces: Namespaces | None = None,
    ignore_namespaces: bool = False,
    version: str | None = None,
    limits: Limits = Limits(),
    rewritten: bool = False,
) -> Expr:
    """Raises `QueryError`. The tree has the version that was chosen. `rewritten` gives it as the planner sees it."""
    return syntax_tree(xpath, namespaces, ignore_namespaces, version, limits, rewritten)
