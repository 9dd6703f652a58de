"""Saxon's answers for XPath 2.0, in a form that ours can be compared with. It uses none of xfilter's code."""

from functools import cache

import pytest

FAILED = "failed"

# Nodes are selected in document order, and a lone value only if it is true. A node is known by its name and text.
_SELECTION = """
    let $given := ({xpath}) return
    let $all := if ($given instance of node()*) then $given/. else $given return
    let $has-truth := some $x in $all satisfies
        $x instance of xs:boolean or $x instance of xs:numeric or $x instance of xs:string
        or $x instance of xs:untypedAtomic
    return string-join((
        if (count($all) = 1 and $has-truth and not($all)) then ()
        else $all ! (if (. instance of node()) then local-name() || '=' || string() else string())
    ) ! (. || '{end}'))"""
_END = "\u241e"


@cache
def _processor():
    return pytest.importorskip("saxonche").PySaxonProcessor(license=False)


class Saxon:
    def __init__(self, document, namespaces=None):
        self.error = pytest.importorskip("saxonche").PySaxonApiError
        self.xpath = _processor().new_xpath_processor()
        for prefix, uri in (namespaces or {}).items():
            self.xpath.declare_namespace(prefix, uri)
        self.xpath.set_context(xdm_item=_processor().parse_xml(xml_text=document.decode(), encoding="utf-8"))

    def __call__(self, xpath):
        """What a subscription selects, or FAILED."""
        try:
            joined = self.xpath.evaluate_single(_SELECTION.format(xpath=xpath, end=_END), encoding="utf-8")
        except self.error:
            return FAILED
        return joined.get_string_value("utf-8").split(_END)[:-1]


def as_saxon_shows(nodes):
    return [node.text if node.kind == "value" else f"{node.name.rpartition(':')[2]}={node.text}" for node in nodes]
