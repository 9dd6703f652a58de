// The tape's storage, lines, namespaces and ids.
#include "xfilter/document/tape.h"

namespace xfilter {

namespace {

constexpr size_t KEPT_NAME_BYTES = 4 << 20, LINE_BLOCK_BYTES = 128;

} // namespace

void Tape::clear() {
    static constexpr char ZEROS[FIRST_BYTE] = {};
    if (name_table.counted_bytes() > KEPT_NAME_BYTES)
        name_table = Names();
    if (bytes.capacity() > KEPT_BYTES || row_capacity() > KEPT_ROWS) {
        bytes = {}, columns = {}, derived = {};
        lines = decltype(lines)(), declarations = decltype(declarations)(), id_attributes = decltype(id_attributes)();
    }
    row_count = open_row = open_count = 0;
    byte_count = tag_bytes = 0;
    raw_line = 1, doctype = rooted = html_entity = has_controls = false;
    declarations.clear(), id_attributes.clear();
    forget_derived();
    reserve_rows(64);
    append_bytes({ZEROS, FIRST_BYTE});
    unread = raw_start = FIRST_BYTE;
    lines.assign(1, 1);
    columns.names[0] = DOCUMENT_NAME, columns.parents[0] = NO_ROW, columns.ends[0] = OPEN, columns.spans[0] = {};
    row_count = 1;
}

void Tape::forget_derived() noexcept {
    derived.arena.clear();
    derived.value_numbers.clear(), derived.values.clear(), derived.all_text.clear(), derived.text_offsets.clear();
    derived.line_ends.clear(), derived.ids.clear(), derived.inherited_markup.clear();
    derived.joining_work = derived.rows_searched_for_ids = derived.inherited_scope = 0;
}

void Tape::reserve_rows(size_t more) {
    size_t wanted = row_count + more;
    if (wanted > OPEN / 2)
        throw std::bad_alloc();
    columns.names.reserve(wanted, row_count);
    columns.parents.reserve(wanted, row_count);
    columns.ends.reserve(wanted, row_count);
    columns.spans.reserve(wanted, row_count);
}

void Tape::append_bytes(Text more) {
    size_t wanted = byte_count + more.size() + PADDING_BYTES;
    if (wanted > UINT32_MAX)
        throw std::bad_alloc();
    bytes.reserve(wanted, byte_count);
    std::copy(more.begin(), more.end(), bytes.data() + byte_count);
    byte_count += more.size();
    pad();
}

size_t Tape::tag_size(Row row) const {
    // The shortest ways to write them: <a/>, a="" after a space, <!----> and <?a?>.
    size_t marks = kind(row) == ELEMENT ? 3 : kind(row) == COMMENT ? 7 : kind(row) & (TEXT | DOCUMENT) ? 0 : 4;
    return name_table[name(row)].qualified.size() + marks;
}

uint64_t Tape::line(Row row) {
    if (kind(row) & (ATTRIBUTE | TEXT))
        row = parent(row);
    return row < settled() ? lines[row] : line_at(columns.spans[row].end);
}

uint64_t Tape::line_at(size_t offset) {
    std::vector<uint32_t> &before = derived.line_ends;
    const char *raw = bytes.data() + raw_start;
    size_t block = (offset - raw_start) / LINE_BLOCK_BYTES, rest = (offset - raw_start) % LINE_BLOCK_BYTES;
    if (before.empty())
        before.push_back(0);
    for (size_t next = before.size() - 1; next < block; next++)
        before.push_back(before[next] + count_line_ends({raw + next * LINE_BLOCK_BYTES, LINE_BLOCK_BYTES}));
    return raw_line + before[block] + count_line_ends({raw + block * LINE_BLOCK_BYTES, rest});
}

uint32_t Tape::scope_of(Row element) const {
    auto after = std::ranges::upper_bound(declarations, element, {}, &Declaration::element);
    uint32_t scope = uint32_t(after - declarations.begin());
    while (scope && end(declarations[scope - 1].element) < element) {
        // One element's declarations are consecutive, and the first leads out of it.
        auto first = std::ranges::lower_bound(declarations, declarations[scope - 1].element, {}, &Declaration::element);
        scope = first->outer;
    }
    return scope;
}

void Tape::declare(Row element, Symbol prefix, Symbol uri) {
    bool follows_one = !declarations.empty() && declarations.back().element == element;
    declarations.push_back({element, prefix, uri, follows_one ? uint32_t(declarations.size()) : scope_of(element)});
}

std::span<const uint32_t> Tape::visible_declarations(uint32_t scope) {
    std::vector<uint32_t> &visible = derived.visible;
    std::vector<bool> &is_seen = derived.is_prefix_seen;
    is_seen.resize(name_table.symbol_count());
    visible.clear();
    Finally forget{[&] {
        for (uint32_t number : visible)
            is_seen[declarations[number - 1].prefix] = false;
    }};
    for (; scope; scope = declarations[scope - 1].outer)
        if (Symbol prefix = declarations[scope - 1].prefix; !is_seen[prefix])
            visible.push_back(scope), is_seen[prefix] = true;
    std::ranges::sort(visible, {}, [&](uint32_t number) { return pack(~declarations[number - 1].element, number); });
    return visible;
}

void Tape::in_scope(Row element, std::vector<Binding> &bindings) {
    std::span<const uint32_t> visible = visible_declarations(scope_of(element));
    bindings.push_back({name_table.text(XML_PREFIX), name_table.text(XML_NAMESPACE)});
    for (size_t index = visible.size(); index--;) {
        const Declaration &declaration = declarations[visible[index] - 1];
        bindings.push_back({name_table.text(declaration.prefix), name_table.text(declaration.uri)});
    }
}

void Tape::declared_on(Row element, std::vector<Binding> &bindings) const {
    auto declaration = std::ranges::lower_bound(declarations, element, {}, &Declaration::element);
    for (; declaration != declarations.end() && declaration->element == element; ++declaration)
        bindings.push_back({name_table.text(declaration->prefix), name_table.text(declaration->uri)});
}

Row Tape::element_with_id(Text id) {
    auto &ids = derived.ids;
    if (derived.rows_searched_for_ids != row_count) {
        derived.rows_searched_for_ids = 0;
        ids.clear();
        for (Row row : id_attributes)
            ids.emplace_back(value(row), parent(row));
        for (Row row = 0; row < row_count; row++)
            if (kind(row) == ATTRIBUTE && name_table[name(row)].qualified == "xml:id")
                ids.emplace_back(value(row), parent(row));
        // The tape's bytes move when they grow.
        for (auto &entry : ids)
            entry.first = derived.arena.copy(entry.first);
        std::ranges::sort(ids);
        derived.rows_searched_for_ids = row_count;
    }
    auto found = std::ranges::lower_bound(ids, std::pair(id, Row(0)));
    return found != ids.end() && found->first == id && !id.empty() ? found->second : NO_ROW;
}

} // namespace xfilter
