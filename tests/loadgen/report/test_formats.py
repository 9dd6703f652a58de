import pytest
from lxml import etree, html

from loadgen.report import manual
from loadgen.report.machine import machine
from loadgen.report.page import page
from loadgen.report.plot import svg
from loadgen.report.terminal import show
from loadgen.report.text import number
from loadgen.results import Figure, Plot, Result, Section, Table
from xfilter.errors import XFilterError

QUERY = "//a[b < '</td><script>'][red] | //c"


def section(name="one", cost=2.5):
    figures = [Figure("Cost", cost, "parses", at_most=3), Figure("Rate", 0.5, "×", at_least=0.6)]
    plot = Plot("A <plot>", "n", "parses", {"a & b": [(1, 2), (1000, 30)]}, logarithmic=True)
    return Section(name, "A title", Result(figures, [Table("", ["Query", "Nodes"], [[QUERY, 1234]])], [plot]), 1)


@pytest.mark.parametrize(
    ("value", "text"), [(0.0, "0"), (1.0, "1.00"), (0.012345, "0.0123"), (45.67, "45.7"), (12345.6, "12,346"), (7, "7")]
)
def test_numbers_have_three_significant_digits(value, text):
    assert number(value) == text


def test_the_page_shows_queries_as_text_and_loads_nothing():
    root = html.fromstring(page([section()]))
    assert QUERY in root.xpath("//td/code/text()")
    assert not root.xpath("//script | //link | //*[@src]")
    assert len(root.xpath("//svg")) == 1
    assert "1 of 2 targets met" in root.text_content()


def test_the_terminal_shows_queries_as_text_and_targets_beside_figures(capsys):
    show(section())
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {f"{QUERY} 1,234", "Cost 2.50 parses ≤ 3 parses met", "Rate 0.500× ≥ 0.6× missed"} <= set(lines)


@pytest.mark.parametrize("logarithmic", [False, True])
@pytest.mark.parametrize("points", [[], [(0, 0)], [(1, 1)], [(0.001, 5), (10**6, 10**5)]])
def test_every_point_of_a_plot_is_inside_the_picture(points, logarithmic):
    root = etree.fromstring(svg(Plot("t", "x", "y", {"line": points}, logarithmic)))
    circles = root.findall("{*}circle")
    assert len(circles) == sum(min(point) > 0 or not logarithmic for point in points)
    assert all(0 < float(circle.get("cx")) < 720 and 0 < float(circle.get("cy")) < 380 for circle in circles)


def test_a_rewrite_changes_its_own_section_only(tmp_path):
    path = tmp_path / "performance.md"
    blocks = [f"Prose on {name}.\n<!-- {name} -->\n<!-- end {name} -->\n" for name in ("machine", "one", "two")]
    path.write_text("".join(blocks))
    for name, cost in (("one", 2.5), ("two", 7.25), ("one", 1.25)):
        manual.rewrite(path, section(name, cost), seed=1)
    text = path.read_text()
    assert text.count("Prose on") == 3
    assert text.count(machine()) == 1
    assert text.count("| Cost |") == 2
    assert text.index("| Cost | 1.25 parses | ≤ 3 parses | met |") < text.index(
        "| Cost | 7.25 parses | ≤ 3 parses | missed |"
    )
    assert r"[red] \| //c`" in text
    assert "(images/performance-one.svg)" in text
    assert (tmp_path / "images/performance-one.svg").exists()
    with pytest.raises(XFilterError, match="no place for three"):
        manual.require_markers([path], ["one", "three"])


def test_benchmarks_that_share_a_table_replace_only_their_own_rows(tmp_path):
    path = tmp_path / "performance.md"
    path.write_text("".join(f"<!-- {names} -->\n<!-- end {names} -->\n" for names in ("machine", "one one-more two")))
    for name, cost in (("two", 7.25), ("one-more", 2.0), ("one", 2.5), ("one", 1.25)):
        figures = [Figure("Cost", cost, "parses", at_most=3), Figure("Rate", 1, detail=True)]
        manual.rewrite(path, Section(name, "A title", Result(figures), 1), seed=1)
    assert [line for line in path.read_text().splitlines() if line.startswith("| `")] == [
        "| `one` | Cost | 1.25 parses | ≤ 3 parses: met |",
        "| `one-more` | Cost | 2.00 parses | ≤ 3 parses: met |",
        "| `two` | Cost | 7.25 parses | ≤ 3 parses: missed |",
    ]
    path.write_text(path.read_text().replace(machine(), "An abacus"))
    manual.adopt_machine(path)
    manual.rewrite(path, section("two"), seed=1)
    assert path.read_text().count("` on An abacus | Cost") == 2
    assert "| `two` | Cost | 2.50 parses" in path.read_text()


def test_figures_left_from_another_machine_name_it(tmp_path):
    path = tmp_path / "performance.md"
    path.write_text("".join(f"<!-- {name} -->\n<!-- end {name} -->\n" for name in ("machine", "one", "two")))
    for name in ("one", "two"):
        manual.rewrite(path, section(name), seed=1)
    path.write_text(path.read_text().replace(machine(), "An abacus"))
    manual.adopt_machine(path)
    manual.rewrite(path, section("one"), seed=1)
    assert "bench one`.\n" in path.read_text()
    assert "bench two` on An abacus.\n" in path.read_text()
    assert path.read_text().count(machine()) == 1
