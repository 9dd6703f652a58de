"""XPath 1.0's function library, and the static type of an expression."""

import sys
from typing import NamedTuple

from xfilter.xpath.syntax import And, Call, Comparison, Expr, Filtered, Literal, Or, Path, Type, Union


class Signature(NamedTuple):
    result: Type
    least: int
    most: int
    takes_nodes: bool = False


FUNCTIONS = {
    "last": Signature(Type.NUMBER, 0, 0),
    "position": Signature(Type.NUMBER, 0, 0),
    "count": Signature(Type.NUMBER, 1, 1, takes_nodes=True),
    "id": Signature(Type.NODE_SET, 1, 1),
    "local-name": Signature(Type.STRING, 0, 1, takes_nodes=True),
    "namespace-uri": Signature(Type.STRING, 0, 1, takes_nodes=True),
    "name": Signature(Type.STRING, 0, 1, takes_nodes=True),
    "string": Signature(Type.STRING, 0, 1),
    "concat": Signature(Type.STRING, 2, sys.maxsize),
    "starts-with": Signature(Type.BOOLEAN, 2, 2),
    "contains": Signature(Type.BOOLEAN, 2, 2),
    "substring-before": Signature(Type.STRING, 2, 2),
    "substring-after": Signature(Type.STRING, 2, 2),
    "substring": Signature(Type.STRING, 2, 3),
    "string-length": Signature(Type.NUMBER, 0, 1),
    "normalize-space": Signature(Type.STRING, 0, 1),
    "translate": Signature(Type.STRING, 3, 3),
    "boolean": Signature(Type.BOOLEAN, 1, 1),
    "not": Signature(Type.BOOLEAN, 1, 1),
    "true": Signature(Type.BOOLEAN, 0, 0),
    "false": Signature(Type.BOOLEAN, 0, 0),
    "lang": Signature(Type.BOOLEAN, 1, 1),
    "number": Signature(Type.NUMBER, 0, 1),
    "sum": Signature(Type.NUMBER, 1, 1, takes_nodes=True),
    "floor": Signature(Type.NUMBER, 1, 1),
    "ceiling": Signature(Type.NUMBER, 1, 1),
    "round": Signature(Type.NUMBER, 1, 1),
}


def type_of(expr: Expr) -> Type:
    match expr:
        case Path() | Filtered() | Union():
            return Type.NODE_SET
        case Or() | And() | Comparison():
            return Type.BOOLEAN
        case Literal():
            return Type.STRING
        case Call():
            return FUNCTIONS[expr.name].result
        case _:
            return Type.NUMBER


def defaults_to_context(call: Call) -> bool:
    """Whether the call has left out an argument that then means `.`, as `string()` has."""
    return not call.arguments and FUNCTIONS[call.name].most == 1
