"""Seeded random documents and queries. The few names and values make recursion and matches common."""

from dataclasses import dataclass
from random import Random

NAMESPACES = {"n": "urn:n"}
NAMES = ("a", "a", "b", "b", "c", "n:a")
VALUES = ("1", "2", "3", "2.0", " 2 ", "-1", "x", "xy", "storm", "stormy é", "")
LITERALS = ("1", "2", "x", "y", "xy", "storm", "tormy é", "12", "")
NUMBERS = ("0", "1", "2", "3", "1.5", "-1", "12")
OPERATORS = ("=", "!=", "<", "<=", ">", ">=")

DOWN = ("", "", "", "", "descendant::")
VERTICAL = (*DOWN, "parent::", "ancestor::", "ancestor-or-self::", "descendant-or-self::", "self::")
EVERY_AXIS = (*VERTICAL, "following-sibling::", "preceding-sibling::", "following::", "preceding::")


def document(random: Random, size: int = 30) -> bytes:
    """Each start tag ends on a line of its own, so a node's line tells which it is."""
    left = size

    def element(depth):
        nonlocal left
        left -= 1
        name = random.choice(NAMES)
        attributes = [f' {key}="{random.choice(VALUES)}"' for key in ("x", "y", "n:x") if random.random() < 0.3]
        content = []
        for _ in range(random.randint(2, 5) if depth == 0 else random.choice((0, 1, 1, 2, 3, 4))):
            if left > 0 and depth < 7 and random.random() < 0.7:
                content.append(element(depth + 1))
            else:
                content.append(random.choices([random.choice(VALUES), "<!--x-->", "<?p 1?>"], [14, 1, 1])[0])
        declaration = "" if depth else ' xmlns:n="urn:n"'
        return f"<{name}{declaration}{''.join(attributes)}\n>{''.join(content)}</{name}>"

    return (random.choice(("", "", "<!--1-->")) + element(0)).encode()


@dataclass
class Queries:
    random: Random
    axes: tuple[str, ...] = DOWN
    negation: bool = False
    positions: str = "none"
    """`none`, `forward` (on child steps, without last()) or `all`."""
    functions: bool = False
    """Also what only the tree engine runs."""
    extras: bool = False
    """Unions, parentheses, absolute paths in predicates, and conditions as whole queries."""

    def distinct(self, count):
        return list(dict.fromkeys(self.query() for _ in range(count)))

    def with_other_constants(self, forms, each):
        """Queries that share their shapes, as real subscriptions do."""
        queries = []
        for _ in range(forms):
            form = self.form()
            queries += [self.filled(form) for _ in range(each)]
        return list(dict.fromkeys(queries))

    def query(self):
        return self.filled(self.form())

    def filled(self, form):
        makers = {
            "§": lambda: f"'{self.random.choice(LITERALS)}'",
            "#": lambda: self.random.choice(NUMBERS),
            "%": lambda: self.random.choice(("1", "1", "2", "2", "3", "0", "1.5")),
        }
        return "".join(makers[mark]() if mark in makers else mark for mark in form)

    def chance(self, probability):
        return self.random.random() < probability

    def form(self):
        path = self.absolute(2)
        if self.extras and self.chance(0.08):
            return f"{path} | {self.absolute(1)}"
        if self.extras and self.chance(0.03):
            return f"({path} | {self.absolute(1)})/{self.step(1, True)}"
        if self.extras and self.chance(0.04):
            return f"{self.test(path)} {self.random.choice(('and', 'or'))} not({self.absolute(1)})"
        if self.positions == "all" and self.chance(0.06):
            return f"({path})[{self.position(True)}]" + self.random.choice(("", "/*", "//a"))
        if self.functions and self.chance(0.1):
            return self.random.choice(("count({})", "string({})", "count({}) > 1", "sum({}) + 1")).format(path)
        return path

    def absolute(self, depth):
        return self.random.choice(("//", "//", "//", "/", "/*/")) + self.path(depth, 3)

    def path(self, depth, longest):
        length = self.random.randint(1, longest)
        path = self.step(depth, length == 1)
        for index in range(1, length):
            path += self.random.choice(("/", "/", "//")) + self.step(depth, index == length - 1)
        return path

    def step(self, depth, is_last):
        axis = self.random.choice(self.axes)
        if "parent::" in self.axes and self.chance(0.06):
            return self.random.choice(("..", "..", "."))
        if self.chance(0.25 if is_last else 0.02):
            axis, test = "", self.random.choice(("@x", "@x", "@y", "@*", "@n:x", "text()", "text()", "comment()"))
        else:
            test = self.random.choice((*NAMES, *NAMES, "*", "*", "*", "n:*", "node()"))
        count = self.random.choices((0, 1, 2, 3), (10, 7, 2, 0.4))[0] if depth else 0
        return axis + test + "".join(f"[{self.predicate(depth - 1, axis)}]" for _ in range(count))

    def predicate(self, depth, axis):
        counts = self.positions == "all" or (self.positions == "forward" and not axis)
        return self.position(True) if counts and self.chance(0.3) else self.condition(depth, counts, 2)

    def position(self, alone):
        bounds = ["%", "%"] + (["last()", "last() - %"] if self.positions == "all" else [])
        bound, operator = self.random.choice(bounds), self.random.choice(OPERATORS)
        if alone and self.chance(0.6):
            return bound
        if self.positions == "all" and self.chance(0.1):
            return f"last() {operator} %"
        return f"position() {operator} {bound}" if self.chance(0.8) else f"{bound} {operator} position()"

    def condition(self, depth, counts, size):
        if size and self.chance(0.25):
            operands = [self.condition(depth, counts, size - 1) for _ in range(self.random.choice((2, 2, 3)))]
            return "(" + self.random.choice((" and ", " or ", " or ")).join(operands) + ")"
        if self.negation and self.chance(0.25):
            return f"not({self.condition(depth, counts, size and size - 1)})"
        if counts and self.chance(0.15):
            return self.position(False)
        path = "." if self.chance(0.12) else self.random.choice(("", "", "", ".//")) + self.path(depth, 2)
        if self.extras and self.chance(0.05):
            path = self.absolute(0)
        if self.extras and self.chance(0.04):
            return f"({path} | {self.path(0, 2)})" + self.random.choice(("", " = §", "/a"))
        if self.functions and self.chance(0.3):
            return self.random.choice(_TREE_TESTS).format(path, self.path(0, 2), self.random.choice(OPERATORS))
        return path if self.chance(0.5) else self.test(path)

    def test(self, path):
        operator = self.random.choice(OPERATORS)
        forms = ("{0} = §", "{0} = #", "{0} {1} #", "{0} {1} §", "# {1} {0}", "contains({0}, §)", "starts-with({0}, §)")
        forms += ("({0} > # and {0} <= #)", "({0} = § or {0} = # or {0} = §)")
        return self.random.choice(forms).format(path, operator)


_TREE_TESTS = (
    "count({0}) {2} #", "normalize-space({0}) {2} §", "{0} {2} {1}", "{0} + 1 {2} #", "string-length({0}) {2} #",
    "{0} {2} false()", "local-name({0}) {2} §", "contains(translate({0}, 'x', 'y'), §)", "string({0})", "count({0})",
    "position() mod 2 = 1", "string(number({0})) = 'NaN'", "boolean(count({0}))", "-{0} {2} §", "contains(§, {0})",
    "namespace::n", "processing-instruction('p')", "({0})[1]", "number({0}) {2} #", "substring({0}, 2) {2} #",
)  # fmt: skip
