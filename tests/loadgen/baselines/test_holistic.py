from array import array
from random import Random

import pytest
from lxml import etree

from loadgen.baselines.holistic import Twig
from loadgen.baselines.twigs import TwigNode


class Labelled:
    """A document's region labels and streams, made without the product's scan."""

    def __init__(self, xml):
        self.root = etree.fromstring(xml)
        self.elements = list(self.root.iter())
        self.rows = {element: row for row, element in enumerate(self.elements, 1)}
        last = [self.rows[list(element.iter())[-1]] for element in self.elements]
        self.ends = array("I", [len(self.elements), *last])
        self.parents = array("I", [0, *(self.rows.get(element.getparent(), 0) for element in self.elements)])

    def twig(self, steps, output):
        """Steps are (parent, axis, name)."""
        nodes = [
            TwigNode(parent, axis == "/", at == output, array("I", map(self.rows.get, self.root.iter(name))))
            for at, (parent, axis, name) in enumerate(steps)
        ]
        return Twig(nodes, self.ends, self.parents)


def as_xpath(steps, output):
    trunk = [output]
    while trunk[-1]:
        trunk.append(steps[trunk[-1]][0])

    def text(at):
        children = [child for child, step in enumerate(steps) if step[0] == at]
        branches = "".join(f"[.{text(child)}]" for child in children if child not in trunk)
        return "".join([*steps[at][1:], branches, *(text(child) for child in children if child in trunk)])

    return text(0)


def random_tree(random, depth):
    name = random.choice("abc")
    children = "".join(random_tree(random, depth - 1) for _ in range(random.randint(0, 3))) if depth else ""
    return f"<{name}>{children}</{name}>"


def test_both_select_what_lxml_does_on_recursive_documents():
    random = Random(1)
    answered = 0
    for _ in range(60):
        document = Labelled(f"<a>{random_tree(random, 5)}{random_tree(random, 5)}</a>")
        for _ in range(50):
            steps = [
                (random.randrange(max(0, at - 2), at) if at else -1, random.choice(("/", "//")), random.choice("abc*"))
                for at in range(random.randint(1, 5))
            ]
            output = random.randrange(len(steps))
            xpath = as_xpath(steps, output)
            expected = [document.rows[element] for element in document.root.xpath(xpath)]
            twig = document.twig(steps, output)
            for algorithm in (twig.path_stack, twig.twig_stack):
                assert (algorithm(), twig.rows()) == (len(expected), expected), xpath
            answered += bool(expected)
    assert answered > 1000


def test_twig_stack_pushes_only_leaves_that_are_in_an_answer():
    document = Labelled("<r>" + "<a><b/></a>" * 50 + "<a><b/><c/></a></r>")
    twig = document.twig([(-1, "//", "a"), (0, "//", "b"), (0, "//", "c")], 0)
    assert (twig.path_stack(), twig.path_solutions) == (1, 52)
    assert (twig.twig_stack(), twig.path_solutions) == (1, 2)
    assert twig.examined == 51 + 51 + 1


@pytest.mark.parametrize("steps", [[(-1, "/", "a"), (-1, "/", "a")], [(1, "/", "a"), (-1, "/", "a")]])
def test_a_list_that_is_no_twig_is_refused(steps):
    with pytest.raises(ValueError, match="twig"):
        Labelled("<a/>").twig(steps, 0)
