"""Seeded random documents and queries over a few names, and lxml's answers to them."""

from lxml import etree

from xfilter.archive.confirmation import matching_ids
from xfilter.archive.records import Incoming
from xfilter.xpath.parser import parse
from xfilter.xpath.render import render

NAMESPACES = {"p": "urn:p"}
NAMES = ["a", "a", "b", "b", "c", "p:a"]
TEXTS = ["x", "y", "xy", "1", "1.0", " 1", "2", "12", "-0", " ", "é"]
OTHER_AXES = [
    "parent", "ancestor", "ancestor-or-self", "descendant", "descendant-or-self", "self", "preceding-sibling",
    "following-sibling", "following", "preceding",
]  # fmt: skip


def document(random):
    def element(depth, declaration=""):
        name = random.choice(NAMES)
        attributes = "".join(f' {key}="{random.choice([*TEXTS, ""])}"' for key in ("k", "a", "p:k") if chance(0.2))
        content = "".join(node(depth + 1) for _ in range(random.randint(depth < 2, 3) if depth < 5 else 0))
        return f"<{name}{declaration}{attributes}>{content}</{name}>"

    def node(depth):
        return element(depth) if chance(0.6) else aside() if chance(0.15) else random.choice(TEXTS)

    def aside():
        return random.choice(["<!--x-->", "<?a x?>", "<?t?>"])

    def chance(share):
        return random.random() < share

    # From a node after the root, libxml2's preceding axis misses a root that has nothing before it.
    before = aside() * chance(0.2)
    return (before + element(0, ' xmlns:p="urn:p"') + aside() * (bool(before) and chance(0.5))).encode()


class PaperQueries:
    """Twigs with `*`, `//`, equality on text and attributes, and `following-sibling`."""

    def __init__(self, random):
        self.random = random
        self.pick = random.choice

    def query(self):
        return self.pick(["/", "//", "//"]) + self.path(2)

    def path(self, depth):
        path = self.step(depth)
        for _ in range(self.pick([0, 0, 1, 1, 2])):
            path += self.pick(["/", "/", "//", "/following-sibling::"]) + self.name() + self.predicates(depth)
        return path + self.pick(["", "", "", "", "/@k", "//@*", "/text()"])

    def step(self, depth):
        return self.name() + self.predicates(depth)

    def name(self):
        return self.pick([*NAMES, "*", "*", "*:a", "p:*"])

    def predicates(self, depth):
        return "".join(f"[{self.test(depth - 1)}]" for _ in range(self.pick([0, 0, 1, 1, 2]) if depth else 0))

    def operand(self, depth):
        return self.pick([".", "text()", "@k", "@a", "@p:k", "@*", self.path(depth), ".//" + self.path(depth)])

    def constant(self):
        return self.pick([*(f"'{text}'" for text in TEXTS), "''", "'x1'", "1", "0", "12"])

    def test(self, depth):
        return self.operand(depth) + self.pick(["", f" = {self.constant()}"])


class AnyQueries(PaperQueries):
    def query(self):
        return self.pick([super().query, super().query, super().query, lambda: self.test(1)])()

    def path(self, depth):
        steps = [self.step(depth) for _ in range(self.pick([1, 1, 2, 2, 3]))]
        return steps[0] + "".join(self.pick(["/", "/", "//"]) + step for step in steps[1:])

    def step(self, depth):
        kind = self.pick(["node()", "node()", "text()", "comment()", "processing-instruction('a')"])
        on_axis = f"{self.pick(OTHER_AXES)}::{self.pick([self.name(), self.name(), kind])}"
        step = self.pick([self.name(), self.name(), self.name(), on_axis, on_axis, kind, "@k", "@*", ".."])
        return step if step == ".." else step + self.predicates(depth)

    def operand(self, depth):
        if self.random.random() < 0.7:
            return super().operand(depth)
        first, second = self.path(0), self.path(0)
        return self.pick([f"({first} | {second})", f"({first} | .)/{second}", f"({first})[1]", f"//{first}", "(/)"])

    def test(self, depth):
        a, b, constant = self.operand(depth), self.operand(0), self.constant()
        plain = super().test
        return self.pick(
            [
                *[lambda: plain(depth)] * 4,
                *[lambda: f"not({self.test(0)})"] * 3,
                *[lambda: f"({self.test(0)} {self.pick(['or', 'and'])} {self.test(0)})"] * 3,
                lambda: f"({a} = {constant} or {self.constant()} = {a})",
                lambda: f"{a} {self.pick(['!=', '<', '>=', '='])} {self.pick([constant, b, 'false()', '-0'])}",
                lambda: f"{self.pick(['contains', 'starts-with'])}({a}, {constant})",
                lambda: f"{self.pick(['string', 'normalize-space', 'count', 'name'])}({a}) = {constant}",
                lambda: f"count({a}) {self.pick(['>', '>=', '<'])} {self.pick('01')}",
                lambda: self.pick(["1", "2", "last()", "local-name() = 'a'", "namespace::p", f"string({a})"]),
            ]
        )()


def lxml_matches(xpath, roots, namespaces=NAMESPACES, ignore_namespaces=False):
    """The keys of the roots on which the query holds."""
    text, bindings = render(parse(xpath, namespaces=namespaces, ignore_namespaces=ignore_namespaces))
    holds = etree.XPath(f"boolean({text})", namespaces=bindings)
    return [id for id, root in roots.items() if holds(root)]


def fill(store, documents, received=0.0, feed=""):
    """Adds them one by one, and gives their trees by id."""
    return {store.add(Incoming(data, feed, received)): etree.fromstring(data) for data in documents}


def found(store, xpath, **options):
    return list(matching_ids(store, xpath, namespaces=NAMESPACES, **options))


def candidates(store, xpath, **options):
    return [id for page in store.candidates(xpath, namespaces=NAMESPACES, **options) for id in page.ids]
