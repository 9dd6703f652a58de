import json

import pytest
from lxml import etree

from loadgen.benchmarks.catalogue import Benchmark
from loadgen.documents.orders import orders
from xfilter.cli.main import run


@pytest.fixture(autouse=True)
def samples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "orders").mkdir()
    for number, order in enumerate(orders(8, 1)):
        (tmp_path / f"orders/{number}.xml").write_bytes(order)
    (tmp_path / "small.dtd").write_text("<!ELEMENT a (b | c)+> <!ELEMENT b (c)> <!ELEMENT c (#PCDATA)>")


@pytest.fixture
def loadgen(capsys):
    def call(line):
        return run(["loadgen", *line.split()]), *capsys.readouterr()

    return call


def figures(out, name):
    return {figure["name"]: figure["value"] for figure in json.loads(out)["results"][name]["figures"]}


def test_queries_match_at_the_rate_asked_for_and_feed_the_match_command(loadgen, tmp_path, capsys):
    status, out, _ = loadgen("queries orders -n 200 --match-rate 0.05")
    assert (status, len(out.splitlines())) == (0, 200)
    assert out == loadgen("queries orders -n 200 --matches 10")[1]
    (tmp_path / "drawn.jsonl").write_text(out)
    assert run(["match", "-s", "drawn.jsonl", "--format", "jsonl", *map(str, tmp_path.glob("orders/*"))]) == 0
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    assert 10 <= len({(line["subscription"], line["source"]) for line in lines}) / 8 <= 11


def test_a_rate_that_the_samples_do_not_allow_is_reported(loadgen):
    assert "not 500" in loadgen("queries orders -n 5 --matches 500")[2]


def test_paths_and_documents_come_from_a_dtd(loadgen, tmp_path):
    _, out, _ = loadgen("queries --dtd small.dtd -n 4 --wildcards 0 --descendants 0")
    assert sorted(json.loads(line)["xpath"] for line in out.splitlines()) == ["/a", "/a/b", "/a/b/c", "/a/c"]
    assert loadgen("documents dtd --dtd small.dtd -n 10 --size 1KB -o made")[0] == 0
    made = sorted(tmp_path.glob("made/*"))
    assert [path.name for path in made[::9]] == ["dtd-01.xml", "dtd-10.xml"]
    assert all(etree.DTD("small.dtd").validate(etree.parse(path)) for path in made)


def test_one_document_goes_to_standard_output(loadgen):
    assert etree.fromstring(loadgen("documents auctions --size 20KB")[1]).tag == "site"


def test_compare_takes_the_users_own_subscriptions_and_writes_both_reports(loadgen, tmp_path):
    (tmp_path / "own.txt").write_text("order/qty\ncount(//line) > 100\n")
    status, out, _ = loadgen("compare orders -s own.txt --json - --html report.html")
    assert status == 0
    assert figures(out, "compare")["`match`"] > 0
    assert "2 subscriptions and 8 documents of 2.0 KB on average, with 1.0 matches a document." in out
    assert "lxml loop" in (tmp_path / "report.html").read_text()


def test_a_load_test_starts_its_own_service_and_accounts_for_every_match(loadgen):
    status, out, err = loadgen("load orders -n 100 --matches 3 --duration 1s --rate 50 --churn 20 --json -")
    assert status == 0, err
    found = figures(out, "load")
    assert found["Matches received"] >= 2 * found["Documents sent"] > 0
    assert found["Lost matches"] == found["Wrong matches"] == 0
    assert found["Adds and removes during the test"] > 0


def test_bench_rewrites_one_section_of_a_page(loadgen, tmp_path, monkeypatch):
    monkeypatch.setattr(Benchmark, "apart", lambda self, time_limit, **options: self(tiny=True))
    page = tmp_path / "page.md"
    page.write_text("<!-- machine -->\n<!-- end machine -->\nProse.\n<!-- siblings -->\nstale\n<!-- end siblings -->\n")
    assert loadgen("bench siblings --docs page.md")[0] == 0
    assert "stale" not in page.read_text()
    assert "Prose.\n<!-- siblings -->\n\nMeasured by `xfilter loadgen bench siblings`." in page.read_text()


def test_bench_without_names_runs_what_its_pages_have_a_place_for(loadgen, tmp_path, monkeypatch):
    monkeypatch.setattr(Benchmark, "apart", lambda self, time_limit, **options: self(tiny=True))
    for name in ("siblings", "negation"):
        (tmp_path / f"{name}.md").write_text("".join(f"<!-- {at} -->\n<!-- end {at} -->\n" for at in ("machine", name)))
    status, out, _ = loadgen("bench --docs siblings.md --docs negation.md --json -")
    assert (status, list(json.loads(out)["results"])) == (0, ["negation", "siblings"])
    assert all(f"bench {name}`" in (tmp_path / f"{name}.md").read_text() for name in ("siblings", "negation"))


def test_a_benchmark_that_raises_does_not_lose_the_next(loadgen, tmp_path):
    (tmp_path / "corpus/classic/xmark").mkdir(parents=True)
    (tmp_path / "corpus/classic/xmark/broken.xml").write_text("<site>")
    status, out, err = loadgen("bench positions siblings --tiny --corpus corpus --json -")
    assert (status, list(json.loads(out)["results"])) == (1, ["siblings"])
    assert "XMLSyntaxError" in err
    assert "no figures from positions" in err


def test_a_benchmark_that_passes_its_time_limit_is_stopped(loadgen):
    status, _, err = loadgen("bench mqs --time-limit 10ms")
    assert status == 1
    assert "mqs: its process died, or passed the time limit of 0.01 s" in err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("queries", "either sample documents or --dtd"),
        ("queries small.dtd", "small.dtd"),
        ("queries orders --kinds equality,regex", "'regex' is not a kind"),
        ("queries orders --matches 1 --match-rate 0.1", "--match-rate cannot be used"),
        ("queries orders --match-rate nan", "--match-rate"),
        ("queries --dtd small.dtd --kinds band", "--kinds cannot be used with --dtd"),
        ("documents orders -n 2", "--output"),
        ("documents orders --size 1MB", "--size cannot be used"),
        ("documents log --size big", "not a size"),
        ("documents dtd", "needs --dtd"),
        ("compare orders --html missing/report.html", "does not exist"),
        ("compare orders -s orders/0.xml", "0.xml, line 1"),
        ("load --duration 10", "not a duration"),
        ("load --owner a/b", "owner"),
        ("load orders --matches 0", "no subscription matches"),
        ("bench feeds --corpus nowhere", "--corpus"),
        ("bench siblings --tiny --docs small.dtd", "full runs only"),
        ("bench siblings --docs small.dtd", "no place for"),
    ],
)
def test_a_mistake_gets_a_message_and_status_2(loadgen, line, message):
    status, _, err = loadgen(line)
    assert status == 2
    assert message in err
