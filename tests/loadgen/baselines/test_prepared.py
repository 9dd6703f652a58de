import pytest
from lxml import etree

from loadgen.baselines.holistic import Twig
from loadgen.baselines.prepared import Prepared
from loadgen.documents.bookstores import bookstores
from loadgen.queries.templates import bookstore_queries


def test_every_algorithm_selects_what_lxml_does_from_the_extracted_streams():
    document, xpaths = b"".join(bookstores(4, 1)), list(bookstore_queries(60, 4, 1))
    root, prepared = etree.fromstring(document), Prepared(document, xpaths)
    counts = [int(root.xpath(f"count({xpath})")) for xpath in xpaths]
    for xpath, count in zip(xpaths, counts, strict=True):
        twig = Twig(prepared.twig(xpath), prepared.ends, prepared.parents)
        found = prepared.join_twig(xpath).nodes, prepared.join_all(xpath).nodes, twig.twig_stack(), twig.path_stack()
        assert found == (count,) * 4, xpath
    assert sum(map(bool, counts)) > 30


def test_a_value_test_narrows_its_steps_stream_and_is_no_step_itself():
    prepared = Prepared(b"<r><a><n>1</n><b/></a><a><n>2</n><b/></a></r>", ["//a[n = 2]/b"])
    assert [(node.parent, node.output, len(node.rows)) for node in prepared.twig("//a[n = 2]/b")] == [
        (-1, False, 1),
        (0, True, 2),
    ]


@pytest.mark.parametrize("xpath", ["//a[not(b)]", "//a[2]/b", "//a[b] | //c[d]", "//a[b]/following-sibling::c"])
def test_a_query_that_is_no_twig_is_refused(xpath):
    with pytest.raises(ValueError, match="not one twig"):
        Prepared(b"<a/>", [xpath]).twig(xpath)
