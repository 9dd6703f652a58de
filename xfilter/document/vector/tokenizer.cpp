#include "xfilter/document/vector/tokenizer.h"

#include "xfilter/document/vector/productions.h"

namespace xfilter {

namespace {

constexpr Text XMLNS_NAMESPACE = "http://www.w3.org/2000/xmlns/";
constexpr size_t KEPT_STOP_WORDS = 1 << 16, LONGEST_ID = 10'000;

bool is_declaration(Text name) { return name.starts_with("xmlns") && (name.size() == 5 || name[5] == ':'); }

bool is_reserved_target(Text name) {
    return name.size() == 3 && (name[0] | 0x20) == 'x' && (name[1] | 0x20) == 'm' && (name[2] | 0x20) == 'l';
}

} // namespace

void Tokenizer::start(Tape &tape) {
    if (!tape.resolver)
        tape.resolver = std::make_shared<Resolver>();
    if (tape.resolver->stops.capacity() > KEPT_STOP_WORDS)
        tape.resolver->stops = {};
    tape.resolver->start(tape.name_table);
}

bool Tokenizer::read(Tape &tape, const Kernel &kernel, size_t max_depth) {
    Text bytes = unread(tape);
    Buffer<uint64_t> &stops = tape.resolver->stops;
    // A guess that spares a large document most of the copying. Room that is never written costs nothing.
    tape.reserve_rows(bytes.size() / 24);
    stops.reserve(bytes.size() / 64 + 2, 0);
    stops[bytes.size() / 64 + 1] = 0;
    if (!kernel.classify(bytes, stops.data()))
        return false;
    Input input{bytes.data(), tape.unread, bytes.size(), {reinterpret_cast<char *>(stops.data())}, max_depth};
    for (Tokenizer tokenizer(tape, input);; tape.unread = tokenizer.at - tape.bytes.data()) {
        if (tape.depth())
            kernel.read_content(tape, *tape.resolver, input);
        tokenizer.at = tape.bytes.data() + tape.unread;
        if (!tokenizer.token())
            return tokenizer.at == tokenizer.end;
    }
}

bool Tokenizer::finish(Tape &tape) {
    if (!tape.has_root() || tape.depth() || !unread(tape).empty())
        return false;
    tape.columns.ends[0] = tape.row_count - 1;
    return true;
}

bool Tokenizer::token() {
    if (at[0] != '<')
        return tape.depth() ? text() : take_blanks();
    if (at[1] != '!')
        return at[1] == '/' ? end_tag() : at[1] == '?' ? instruction() : start_tag();
    return at[2] == '-' || at + 2 == end ? comment() : tape.depth() ? text() : doctype();
}

bool Tokenizer::take(Text wanted) {
    for (char byte : wanted)
        if (*at == byte)
            at++;
        else
            return false;
    return true;
}

bool Tokenizer::take_blanks() {
    const char *start = at;
    while (is_blank(*at))
        at++;
    return at > start;
}

bool Tokenizer::take_up_to(Text terminator, Text &before) {
    size_t size = Text(at, end - at).find(terminator);
    if (size == Text::npos)
        return at = end, false;
    before = {at, size};
    at += size + terminator.size();
    return true;
}

bool Tokenizer::take_quoted(Text &value) { return (*at == '"' || *at == '\'') && take_up_to({at++, 1}, value); }

bool Tokenizer::take_value(Text &value) {
    const char *start = at;
    bool is_whole = take_quoted(value);
    if (at == start)
        return false;
    // Even in part of one, so that a stray quote does not make a stream wait.
    const char *after = at;
    for (at = start; (at = input.text + input.stops.next(at - input.text)) < after;)
        if (*at == ']')
            at++;
        else if (*at == '<' || !skip_reference(at, tape.html_entity))
            return false;
    return at = after, is_whole;
}

// Up to what may follow a name. It is still to be checked.
Text Tokenizer::take_name() {
    const char *start = at;
    at += find_any<' ', '\t', '\n', '\r', '/', '=', '>', '?', '<', '\0'>({at, size_t(end - at) + 1});
    return {start, size_t(at - start)};
}

bool Tokenizer::text() {
    const char *start = at;
    for (Text section;;) {
        at = input.text + input.stops.next(at - input.text);
        if (*at == ']') {
            if (at[1] == ']' && at[2] == '>')
                return false;
            at++;
        } else if (*at == '&') {
            if (!skip_reference(at, tape.html_entity))
                return false;
        } else if (at + 1 >= end) {
            return at = end, false;
        } else if (at[1] != '!' || at[2] == '-') {
            return add_leaf(TEXT_NAME, {start, size_t(at - start)}), true;
        } else if (!take("<![CDATA[") || !take_up_to("]]>", section)) {
            return false;
        }
    }
}

bool Tokenizer::comment() {
    Text content;
    return take("<!--") && take_up_to("--", content) && take(">") && (add_leaf(COMMENT_NAME, content), true);
}

bool Tokenizer::instruction() {
    take("<?");
    Text target = take_name(), content(at, 0);
    if (at < end && (!is_plain_name(target) || is_reserved_target(target)))
        return false;
    if (!(take_blanks() ? take_up_to("?>", content) : take("?>")))
        return false;
    add_leaf(tape.name_table.name(INSTRUCTION, target, EMPTY_SYMBOL), content);
    return true;
}

// Only without an internal subset. The external one is never read.
bool Tokenizer::doctype() {
    if (tape.has_root() || tape.has_doctype() || !take("<!DOCTYPE") || !take_blanks())
        return false;
    Text name = take_name(), id;
    size_t colon = name.find(':');
    if (!is_plain_name(name.substr(0, colon)) || !is_plain_name(name.substr(colon + 1)))
        return false;
    if (take_blanks() && *at != '>') {
        bool is_named =
            *at == 'P' ? take("PUBLIC") && take_blanks() && take_quoted(id) && is_public_id(id) : take("SYSTEM");
        if (!is_named || !take_blanks() || !take_quoted(id) || id.size() > LONGEST_ID)
            return false;
        take_blanks();
    }
    return tape.doctype = take(">");
}

bool Tokenizer::start_tag() {
    const char *start = at++;
    if (tape.depth() == input.max_depth || (tape.has_root() && !tape.depth()))
        return at == end ? false : refuse(start);
    Text name = take_name();
    resolver.attributes.clear();
    while (take_blanks() && *at != '>' && *at != '/') {
        Text attribute = take_name(), value;
        if ((take_blanks(), !take("=")) || (take_blanks(), !take_value(value)))
            return false;
        resolver.attributes.push_back({attribute, value});
    }
    bool is_empty = take("/");
    if (!take(">"))
        return false;
    if (!add_element(name)) {
        while (!tape.declarations.empty() && tape.declarations.back().element == tape.size())
            tape.declarations.pop_back();
        return refuse(start);
    }
    if (is_empty)
        close_element();
    return true;
}

bool Tokenizer::add_element(Text name) {
    tape.reserve_rows(resolver.attributes.size() + 1);
    for (auto [attribute, value] : resolver.attributes)
        if (is_declaration(attribute) && !declare(attribute, value))
            return false;
    const Resolver::Entry *entry = resolver.resolve(ELEMENT, name);
    if (!entry)
        return false;
    Row element = tape.size(), row = element;
    write_row(element, entry->name, tape.open_row, {at - 1, 0});
    uint32_t tag = resolver.view().next_tag();
    bool may_repeat = false;
    for (auto [attribute, value] : resolver.attributes) {
        if (is_declaration(attribute))
            continue;
        if (!(entry = resolver.resolve(ATTRIBUTE, attribute)))
            return false;
        may_repeat |= resolver.view().repeats(*entry, tag);
        write_row(++row, entry->name, element, value);
    }
    if (may_repeat && !has_distinct_attributes(element + 1, row))
        return false;
    tape.columns.ends[element] = Tape::OPEN;
    tape.row_count = row + 1, tape.open_row = element, tape.open_count++, tape.rooted = true;
    return true;
}

bool Tokenizer::declare(Text name, Text value) {
    Names &names = tape.name_table;
    Text prefix_text = name.substr(std::min<size_t>(name.size(), 6));
    std::string decoded;
    if (may_need_decoding(ATTRIBUTE, value)) {
        decoded.resize(value.size());
        value = {decoded.data(), decode(ATTRIBUTE, value, decoded.data())};
    }
    if (name != "xmlns" && (!is_plain_name(prefix_text) || prefix_text == "xmlns" || value.empty()))
        return false;
    Symbol prefix = names.symbol(prefix_text), uri = names.symbol(value);
    if ((prefix == XML_PREFIX) != (uri == XML_NAMESPACE) || value == XMLNS_NAMESPACE ||
        !resolver.bind(tape.depth() + 1, prefix, uri))
        return false;
    if (prefix != XML_PREFIX)
        tape.declare(tape.size(), prefix, uri);
    return true;
}

bool Tokenizer::has_distinct_attributes(Row first, Row last) const {
    std::vector<std::pair<Text, const char *>> expanded;
    for (Row row = first; row <= last; row++) {
        Name name = tape.names()[tape.name(row)];
        expanded.emplace_back(name.local, name.uri.data());
    }
    std::ranges::sort(expanded);
    return std::ranges::adjacent_find(expanded) == expanded.end();
}

bool Tokenizer::end_tag() {
    if (!tape.depth() || !take("</") || !take(tape.names()[tape.name(tape.open_row)].qualified))
        return false;
    take_blanks();
    return take(">") && (close_element(), true);
}

void Tokenizer::close_element() {
    resolver.unbind_from(tape.open_count--);
    tape.columns.ends[tape.open_row] = tape.row_count - 1;
    tape.open_row = tape.parent(tape.open_row);
}

void Tokenizer::write_row(Row row, NameId name, Row parent, Text source) {
    uint32_t begin = uint32_t(source.data() - tape.bytes.data());
    tape.columns.names[row] = name, tape.columns.parents[row] = parent, tape.columns.ends[row] = row;
    tape.columns.spans[row] = {begin, uint32_t(begin + source.size())};
}

void Tokenizer::add_leaf(NameId name, Text source) {
    tape.reserve_rows(1);
    write_row(tape.row_count++, name, tape.open_row, source);
}

} // namespace xfilter
