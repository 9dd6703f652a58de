"""Seeded feeds, and queries on them as people write them: in any case, with words, patterns, dates and mistakes."""

from random import Random

from tests.xfilter.expressions import expand

_WORDS = "storm; Storm; STORM; storms; port; Café; CAFÉ; straße; STRASSE; ΟΔΟΣ; 東京; 京都; a; 12; red alert; ſtorm"
_ALPHABET = "'ABCDEFGHIJKLMNOPQRSTUVWXYZ', 'abcdefghijklmnopqrstuvwxyz'"
_TIMES = (
    "2026-03-03T09:30:00Z; 2026-03-03T10:30:00+01:00; 2026-03-03T09:29:59.9999999Z; 2026-03-02T23:00:00-11:00;"
    "2026-03-03T09:30:00.000000001; 1969-12-31T00:00:00Z"
)


def feed(random: Random, is_clean: bool) -> bytes:
    """Unless it is clean, some numbers and dates are not, and some elements are repeated."""
    words, times = ([part.strip() for part in parts.split(";")] for parts in (_WORDS, _TIMES))

    def text():
        parts = [random.choice(words) + random.choice(("", " ", " ", ", ", "\n  ", "<i/>")) for _ in range(3)]
        return random.choice(("", "", " ")) + "".join(parts[: random.choice((0, 1, 1, 1, 2, 3))])

    def one_of(*good):
        return random.choice(good if is_clean or random.random() < 0.9 else ("soon", "", "1,5"))

    def item(depth=0):
        children = [
            f"<title>{text()}</title>",
            f"<price>{one_of('1', '2', '2.50', ' 12 ', '-1', '1e1', '0.1')}</price>",
            f"<n:code>{random.choice(('A', 'B', ' A', 'A B', 'a', ''))}</n:code>",
            f"<date>{one_of('Tue, 03 Mar 2026 09:30:00 GMT', '2 Mar 2026 23:00 -0500')}</date>",
        ]
        children = [child for child in children for _ in range(random.choice((0, 1, 1, 1, 1, 1 if is_clean else 2)))]
        children += [f"<tag>{text()}</tag>" for _ in range(random.randint(0, 3))]
        children += [item(1)] if not depth and random.random() < 0.15 else []
        attributes = [f' at="{one_of(*times)}"', f' live="{one_of("true", "0")}"', f' bits="{one_of("0x11", "6")}"']
        return f"<item{''.join(random.sample(attributes, random.choice((2, 3, 3))))}\n>{''.join(children)}</item>"

    items = "".join(item() for _ in range(random.randint(1, 5)))
    return f'<feed xmlns:n="urn:n"><title>{text()}</title>{items}</feed>'.encode()


_QUERIES = {
    "query": (
        "{item}[{condition}]; {item}[{condition}]; {item}[{test}]; {item}[{test}]; {item}[{condition}]/{part};"
        "{item}[{test}][{test}]; {item}[{test}][1]; {item}[2][{test}]; /feed[item[{test}]]/title; //*[{own}];"
        "//tag[{own}]; {item}/title[{own}]/..;"
        "{item}[{test}] | //title[{own}]; count({item}[{test}]) > 1; not({item}[{test}]); {item}[{test}]/tag[{own}];"
        "{item}[{test}]/string(@at); exists({item}[{test}]); //*[local-name() = 'item'][{test}]",
        "",
    ),
    "item": ("//item; //item; /feed/item; /*/*", ""),
    "part": ("title; @at; tag[last()]; .//text(); (title | price); ../title; following-sibling::item", ""),
    "condition": ("{test}", "{test}; not({condition}); ({condition} and {condition}); ({condition} or {condition})"),
    "own": ("contains(lower-case(.), '{lower}'); contains-word(., '{word}'); normalize-space() = '{word}'; "
            "matches(., {pattern}); ends-with(name(), 'e'); string-length() {compare} 5; not(normalize-space())", ""),
    "test": (
        "{text} = '{word}'; {text} = '{lower}'; {text} != '{lower}'; '{lower}' = {text}; contains({text}, '{lower}');"
        "contains({text}, '{word}'); starts-with({text}, '{lower}'); ends-with({text}, '{lower}'); {text} = '';"
        "contains({text}, ''); {text} = ('{word}', '{lower}'); {text} eq '{word}'; {text} {compare} 'port';"
        "substring({source}, string-length({source}) - 4) = 'storm'; contains-word({source}, '{word}');"
        "substring(title, string-length(title) - string-length('port') + 1) = 'port'; contains-word({text}, '{word}');"
        "contains-word(tag, '{word} {word}'); contains-word(title | tag, '{word}'); contains-word(title, '?');"
        "matches({source}, {pattern}); matches({text}, {pattern}, 'i'); matches({source}, '{word}', 'i');"
        "contains(' A B ', concat(' ', {code}, ' ')); contains(' A  a ', concat(' ', normalize-space({code}), ' '));"
        "{number} {compare} {constant}; {number} {compare} {constant}; {constant} {compare} {number};"
        "{number} > {constant} and {number} <= {constant}; {number} {kin} {constant}; {number} = (1, 2.5); {number};"
        "{time} {compare} {instant}; {time} >= {instant} and {time} < {instant}; {time} {kin} {instant};"
        "@at {compare} {instant}; @at {compare} '2026-03-03T09:30:00Z'; timediff(@at) {compare} 0; @live = true();"
        "{time} > current-dateTime() - xs:dayTimeDuration('PT1H'); xs:date({time}) = xs:date('2026-03-03Z');"
        "band(@bits, 2); @at castable as xs:dateTime; tag = title; price * 2 > ../item/price; tag; empty(price);"
        "(some $t in tag satisfies lower-case($t) = '{lower}'); (every $t in tag satisfies contains($t, 'o'));"
        "tokenize(title, '\\W+') = '{word}'; tag[{own}]; tag/lower-case(.) = '{lower}'; *[local-name() = 'code'] = 'A'",
        "",
    ),
    "source": ("title; title; title; .; tag[1]; tag; ../title; .//title; /feed/title; title/text(); missing", ""),
    "text": (
        "{source}; lower-case({source}); lower-case({source}); upper-case({source}); normalize-space({source});"
        f"translate({{source}}, {_ALPHABET}); lower-case(normalize-space({{source}})); string({{source}});"
        "substring({source}, 1, 5); substring-before({source}, ' '); replace({source}, 's$', ''); concat(title, '')",
        "",
    ),
    "word": (_WORDS, ""),
    "lower": ("storm; storm; port; café; straße; οδοσ; a; red alert; orm", ""),
    "pattern": (r"'storm'; '^storm$'; '^[Ss]torms?'; 'port|café'; '(^|\W)a(\W|$)'; 'st.rm'; '\d+'; 'alert$'; ''", ""),
    "code": ("n:code; n:code[1]; @live", ""),
    "number": (
        "price; price; number(price); xs:decimal(price); count(tag); count(*); string-length(title); sum(price);"
        "price + 1; round(price); count(tag[{own}]); hours-from-dateTime(@at); xs:double(price); -price",
        "",
    ),
    "constant": ("0; 1; 2; 2.5; 0.1; 0.10000000000000001; -1; 12; 1e1", ""),
    "time": ("xs:dateTime(@at); xs:dateTime(@at); parse-ietf-date(date)", ""),
    "instant": (";".join(f"xs:dateTime('{time.strip()}')" for time in _TIMES.split(";")), ""),
    "compare": ("=; =; !=; <; <=; >; >=", ""),
    "kin": ("eq; ne; lt; ge", ""),
}  # fmt: skip


def queries(random: Random, count: int) -> list[str]:
    return list(dict.fromkeys(expand(_QUERIES, "query", random, 3) for _ in range(count)))
