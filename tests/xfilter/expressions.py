"""Seeded random expressions, from grammars in which `{name}` stands for a rule. XFILTER_SEEDS=N runs more of them."""

import os
import re
from random import Random

from tests.xfilter.generators import EVERY_AXIS

SEEDS = range(int(os.environ.get("XFILTER_SEEDS", "2")))


def expand(grammar, rule, random: Random, depth):
    """A rule is its simple forms and its nested ones, each separated by semicolons."""
    simple, nested = grammar[rule]
    forms = nested if not simple or (nested and depth > 0 and random.random() < 0.85) else simple
    form = random.choice(forms.split(";")).strip()
    return re.sub(r"\{([a-z_]+)\}", lambda found: expand(grammar, found[1], random, depth - 1), form)


def sample(grammar, seed, count, depth=3):
    random = Random(seed)
    return list(dict.fromkeys(expand(grammar, "query", random, random.randint(2, depth + 1)) for _ in range(count)))


_PATHS = {
    "axis": (";".join(EVERY_AXIS), ""),
    "test": ("a; b; c; *; *; n:a; n:*; node(); text()", ""),
    "step": (
        "{axis}{test}; {axis}{test}; ..; .; @x; @*; *",
        "{axis}{test}; {axis}{test}[{predicate}]; {axis}{test}[{predicate}]; {axis}*[{predicate}][{predicate}]; ..",
    ),
    "predicate": ("1; 2; last(); @x; position() < 3", "{boolean}; {boolean}; {boolean}; {nodes}; {number}; last()"),
    "compare": ("=; =; !=; <; <=; >; >=", ""),
}

# For the documents of `generators.document`.
XPATH_1 = {
    **_PATHS,
    "query": ("", "//*[{boolean}]; //node()[{boolean}]; //@*[{boolean}]; /*/*/{step}/{step}; {value}; //{step}/{step}"),
    "value": ("1", "string({number}); concat('.', {string}); string({boolean})"),
    "nodes": (
        "{step}; {step}; @x; //b; //@x; .; ../*; .//a; //*/@*",
        "{step}; {step}/{step}; {step}//{step}; //{step}; ../{step}; ({nodes} | {nodes}); ({nodes})[{predicate}];"
        "({nodes})/{step}; id({string})",
    ),
    "any": ("{nodes}; {number}; {string}; {boolean}", "{nodes}; {nodes}; {number}; {string}; {boolean}"),
    "boolean": (
        "true(); false(); @x = 2; . = 'x'; lang('en')",
        "({any} {compare} {any}); ({nodes} {compare} {nodes}); not({any}); boolean({any}); ({any} and {any});"
        "({any} or {any}); contains({any}, {any}); starts-with({any}, {string});"
        "contains(' 1 2  x xy ', concat(' ', {any}, ' '))",
    ),
    "number": (
        "0; 1; 2; 3; 1.5; -1; 0.1; 1e10; 0.000001234; 12345678901.5; 2147483647; (0 div 0); (1 div 0); count(*)",
        "({any} + {any}); ({any} - {number}); ({number} * {any}); ({any} div {any}); ({any} mod {number}); -({any});"
        "count({nodes}); count({nodes}); sum({nodes}); number({any}); string-length({any}); floor({any});"
        "ceiling({any}); round({any})",
    ),
    "string": (
        "''; 'x'; 'xy'; '2'; ' a  é '; '1.50'; 'storm'; name(); string()",
        "string({any}); concat({any}, {any}); substring({any}, {number}); substring({any}, {number}, {number});"
        "substring-before({any}, {string}); substring-after({any}, {string}); normalize-space({any}); name({nodes});"
        "translate({any}, {string}, {string}); translate({any}, 'xé2 x', 'ßE'); local-name({nodes});"
        "namespace-uri({nodes})",
    ),
}

TYPED_DOCUMENT = """<r xmlns:n="urn:n" xml:lang="en-GB"><!--c-->
<a x="1" t="2026-03-03T09:30:00Z"><b x="2.50">Storm  ΟΔΟΣ</b><b x="-3">straße, café</b><c d="2024-02-29"/></a>
<a x="2" t="2026-03-03T10:30:00.25+01:00" f="true"><b x="1e2">a.b-c</b><n:a x="0">12</n:a><?p 1?></a>
<a x="0.1" t="2026-03-02T24:00:00" f="0"><c d="2026-03-03-05:00" x="7">soon</c><b x="2"><b x="2">12</b></b></a>
<c x="12" p="P1DT1.5S">Tue, 03 Mar 2026 09:30:00 GMT</c></r>""".encode()

# For TYPED_DOCUMENT. Most are well typed, so that few fail.
XPATH_2 = {
    **_PATHS,
    "query": ("", "({any}, 'end'); ({any}, 'end'); //*[{boolean}]; //a/({any}); //b/({atom}); {nodes}"),
    "any": ("{atom}", "{atom}; {atom}; {atom}; {numbers}; {strings}; {nodes}"),
    "atom": ("1; 'x'", "{number}; {number}; {string}; {string}; {boolean}; {boolean}; {time}; {date}; {duration}"),
    "nodes": (
        "{step}; //b; .; ../*; .//a; //*",
        "{step}; {step}/{step}; //{step}; ({nodes} union {nodes}); ({nodes} intersect {nodes});"
        "({nodes} except {nodes}); ({nodes})[{predicate}]; ({nodes})/({nodes}, {nodes}); reverse({nodes});"
        "({nodes}, {nodes}); ({nodes})/{step}; (for $n in {nodes} return $n/{step});"
        "(if ({boolean}) then {nodes} else {nodes})",
    ),
    "node": (".; ..; (//b)[2]; *[1]", "({nodes})[1]; ({nodes})[last()]"),
    "kin": ("eq; ne; lt; le; gt; ge; =; !=; <; >=", ""),
    "type": ("string; boolean; integer; decimal; double; date; dateTime; dayTimeDuration", ""),
    "boolean": (
        "true(); false(); (@x = 2); (@f = true()); lang('en'); (position() = last())",
        "({number} {kin} {number}); ({string} {kin} {string}); ({time} {kin} {time}); ({date} {kin} {date});"
        "({duration} {kin} {duration}); ({numbers} {compare} {numbers}); ({strings} {compare} {strings});"
        "({nodes} {compare} {nodes}); (//@t {compare} {time}); not({boolean}); boolean({number}); exists({any});"
        "empty({any}); ({boolean} and {boolean}); ({nodes} or {boolean}); contains({string}, {string});"
        "ends-with({string}, {string}); starts-with({string}, {string}); matches({string}, {pattern}, {flags});"
        "({node} is {node}); ({node} << {node}); ({atom} castable as xs:{type}); (({any}) castable as xs:{type}?);"
        "(some $v in {numbers} satisfies $v {compare} {number}); (every $s in {strings} satisfies contains($s, 'a'));"
        "({string} = ('12', 'soon', ''))",
    ),
    "integer": (
        "0; 1; 2; 3; -2; 7; 100; 9007199254740993; position(); last()",
        "count({any}); string-length({string}); xs:integer({number}); ({number} idiv {number});"
        "compare({string}, {string}); year-from-dateTime({time}); month-from-dateTime({time});"
        "day-from-dateTime({time}); hours-from-dateTime({time}); minutes-from-dateTime({time});"
        "year-from-date({date}); month-from-date({date}); day-from-date({date})",
    ),
    "number": (
        "{integer}; {integer}; 2.5; -0.5; 0.1; 1.005; 700.0; 1e0; -2.5e0; 1e15; 1e-7; number(@x); xs:double('NaN')",
        "{integer}; ({number} + {number}); ({number} - {number}); ({number} * {number}); ({number} div {number});"
        "({number} mod {number}); (@x * {number}); -({number}); abs({number}); floor({number}); ceiling({number});"
        "round({number}); round-half-to-even({number}); round-half-to-even({number}, {places}); sum({numbers});"
        "avg({numbers}); min({numbers}); max({numbers}); number({atom}); xs:double({number});"
        "seconds-from-dateTime({time}); (if ({boolean}) then {number} else {number})",
    ),
    "places": ("-1; 0; 1; 2", ""),
    "numbers": (
        "//@x; .//@x; (); (1 to 12); (1, 2.5, 3e0)",
        "({number}, {numbers}); ({places} to {places}); ({nodes})/@x; ({numbers})[. > {number}]; reverse({numbers});"
        "({numbers})[{integer}]; (for $v in {numbers} return $v * {number}); index-of({any}, {atom});"
        "distinct-values(({numbers})[. != 0]); ({nodes})/position()",
    ),
    "pattern": (r"'a'; '\s+'; '[a-c]'; '^S.'; '(\w)(\w)'; 'ς|é$'; '\d{2}'; '[\p{L}-[a-r]]+?'; '\.'; 'o r'", ""),
    "flags": ("''; ''; 'i'; 'x'; 'sm'", ""),
    "string": (
        "''; 'a'; '12'; ' 1.50 '; 'Straße É'; 'true'; '2026-03-03'; 'PT36H'; name(); string(); (//b)[1]; @x",
        "string({atom}); concat({atom}, {node}); substring({string}, {number}, {number}); lower-case({string});"
        "upper-case({string}); normalize-space({string}); string-join({strings}, '|'); name({node}); xs:string({node});"
        "replace({string}, {pattern}, '[$1$0]', {flags}); translate({string}, 'aß1', 'É'); string(xs:{type}({string}));"
        "substring-after({string}, {string}); normalize-unicode({string}, 'NFD'); max((string({string}), 'b'))",
    ),
    "strings": (
        "//b; ('a', 'b', 'a'); data(//node())",
        "tokenize({string}, {pattern}, {flags}); ({string}, {strings}); ({nodes})/name(); distinct-values({strings});"
        "({strings})[{predicate}]; (for $s in {strings} return concat($s, {atom}))",
    ),
    "time": (
        "xs:dateTime(@t); xs:dateTime((//@t)[2]); xs:dateTime('1999-12-31T23:59:59.5-14:00'); parse-ietf-date(/r/c)",
        "({time} + {duration}); ({time} - {duration}); xs:dateTime({date}); max(({time}, {time}))",
    ),
    "date": (
        "xs:date((//@d)[1]); xs:date((//@d)[2]); xs:date('1900-03-01Z')",
        "xs:date({time}); ({date} - {duration})",
    ),
    "duration": (
        "xs:dayTimeDuration('PT36H'); xs:dayTimeDuration(//@p); xs:dayTimeDuration('-P400DT0.001S')",
        "({time} - {time}); ({date} - {date}); ({duration} + {duration}); ({duration} * {places}); ({duration} div 4);"
        "timezone-from-dateTime({time}); timezone-from-date({date}); sum(({duration}, {duration}))",
    ),
}
