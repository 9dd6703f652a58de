"""Published rule sets, on documents that are spoilt so that rules fire."""

import json
from copy import deepcopy
from random import Random

import pytest
from lxml import etree

from tests.xfilter.expressions import SEEDS
from tests.xfilter.oracle import Oracle, assert_same
from tests.xfilter.saxon import FAILED, Saxon, as_saxon_shows
from xfilter import Filter


def rules_in(file):
    rules = [json.loads(line) for line in file.read_text("utf-8").splitlines()]
    subscriptions = Filter()
    for rule in rules:
        subscriptions.add(**rule)
    return rules, subscriptions


def spoilt(file, random: Random, share):
    """With some elements dropped, repeated or given another's name, attributes or text."""
    root = etree.parse(file).getroot()
    elements = list(root.iter(etree.Element))[1:]
    for element in random.sample(elements, round(len(elements) * share)):
        other, fault = random.choice(elements), random.randrange(6)
        if fault == 0:
            element.getparent().remove(element)
        elif fault == 1:
            element.addnext(deepcopy(element))
        elif fault == 2:
            element.tag = other.tag
        elif fault == 3:
            element.attrib.clear()
            element.attrib.update(other.attrib)
        elif not len(element):
            element.text = random.choice((other.text, "0", "-1.005", "19", " S ", "E", "true", ""))
    return etree.tostring(root, encoding="utf-8")


@pytest.mark.parametrize("seed", SEEDS)
def test_clinical_documents_against_lxml(corpus, seed):
    random = Random(seed)
    rules, subscriptions = rules_in(corpus / "rules/c-cda.jsonl")
    file = random.choice([file for file in sorted((corpus / "feeds/hl7-cda").iterdir()) if file.stat().st_size > 5e4])
    root = etree.fromstring(spoilt(file, random, 0.1))
    # The samples are of an earlier release. Claiming a later one brings its rules to bear.
    for template in root.iter("{*}templateId"):
        if random.random() < 0.7:
            template.set("extension", random.choice(("2014-06-09", "2015-08-01")))
    root = etree.fromstring(document := etree.tostring(root))
    expected = {rule["id"]: nodes for rule in rules if (nodes := Oracle(rule["xpath"], rule["namespaces"])(root))}
    assert_same(subscriptions.select(document), expected, file.name)
    assert len(expected) > 5


@pytest.mark.parametrize("seed", SEEDS)
def test_invoices_against_saxon(corpus, seed):
    random = Random(seed)
    rules, subscriptions = rules_in(corpus / "rules/en16931-cii.jsonl")
    namespaces = {prefix: uri for rule in rules for prefix, uri in rule["namespaces"].items()}
    fired = 0
    for file in random.sample(sorted((corpus / "rules/cii").iterdir()), 2):
        document = spoilt(file, random, 0.15)
        saxon, found = Saxon(document, namespaces), subscriptions.select(document)
        for rule in rules:
            expected = saxon(rule["xpath"])
            assert as_saxon_shows(found.get(rule["id"], [])) == ([] if expected == FAILED else expected), rule["xpath"]
        fired += len(found)
    assert fired > 5
