from xfilter.limits import Limits
from xfilter.xpath.namespaces import Namespaces
from xfilter.xpath.syntax import Expr

def syntax_tree(
    xpath: str,
    namespaces: Namespaces | None,
    ignore_namespaces: bool,
    version: str | None,
    limits: Limits,
    rewrite: bool,
) -> Expr: ...
