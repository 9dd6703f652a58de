// Cutting a stream's tape back to what is still needed. The rows that stay move to the front, and are settled.
#include "xfilter/document/tape.h"

namespace xfilter {

namespace {

// Where an old row is among the kept ones, or would be.
Row renumbered(const std::vector<Row> &kept, Row row) {
    return Row(std::ranges::lower_bound(kept, row) - kept.begin());
}

} // namespace

void Tape::keep_only(std::span<Row> rows) {
    std::vector<Row> kept = rows_to_keep(rows);
    compact(kept);
    for (Row &row : rows)
        row = renumbered(kept, row);
}

std::vector<Row> Tape::rows_to_keep(Rows wanted) const {
    std::vector<Row> kept{0}, path;
    auto keep_with_ancestors = [&](Row row) {
        // Rows come in order, so an ancestor that is not after the last kept row has been kept.
        for (; row > kept.back(); row = parent(row))
            path.push_back(row);
        for (; !path.empty(); path.pop_back())
            if (Row next = path.back(); next > kept.back())
                do
                    kept.push_back(next++);
                while (next < row_count && kind(next) == ATTRIBUTE);
    };
    std::vector<Row> open;
    for (Row row = open_row; row; row = parent(row))
        open.push_back(row);
    for (Row row : wanted) {
        for (; !open.empty() && open.back() < row; open.pop_back())
            keep_with_ancestors(open.back());
        keep_with_ancestors(row);
        for (Row inside = kept.back() + 1; inside <= std::min(end(row), row_count - 1); inside++)
            kept.push_back(inside);
    }
    keep_with_ancestors(open_row);
    return kept;
}

void Tape::compact(const std::vector<Row> &kept) {
    // First all that can fail, and all that needs the bytes as they were.
    std::vector<uint64_t> kept_lines(kept.size());
    uint64_t line = raw_line;
    size_t counted = raw_start;
    auto count_to = [&](size_t offset) {
        line += count_line_ends({bytes.data() + counted, offset - counted});
        return counted = offset, line;
    };
    for (size_t index = 0; index < kept.size(); index++)
        if (Row row = kept[index]; !(kind(row) & (ATTRIBUTE | TEXT)))
            kept_lines[index] = row < settled() ? lines[row] : count_to(columns.spans[row].end);
    raw_line = count_to(unread);

    // A parent is the nearest kept row before it that had not ended. Those that have ended get their new ends.
    Row ancestor = 0;
    auto close_before = [&](Row old_row, Row new_row) {
        for (; ancestor && end(ancestor) < old_row; ancestor = parent(ancestor))
            columns.ends[ancestor] = new_row - 1;
    };
    char *out = bytes.data() + FIRST_BYTE;
    tag_bytes = 0;
    for (Row row = 1; row < kept.size(); row++) {
        Row old = kept[row];
        close_before(old, row);
        Text source = bytes_of(old);
        uint32_t begin = uint32_t(out - bytes.data());
        if (old < settled())
            out = static_cast<char *>(std::memmove(out, source.data(), source.size())) + source.size();
        else
            out = decode(kind(old), source, out);
        columns.spans[row] = {begin, uint32_t(out - bytes.data())};
        columns.names[row] = name(old), columns.ends[row] = end(old), columns.parents[row] = ancestor;
        tag_bytes += tag_size(row);
        ancestor = row;
    }
    row_count = Row(kept.size());
    close_before(OPEN, row_count);
    open_row = ancestor;
    if (end(0) != OPEN)
        columns.ends[0] = row_count - 1;
    lines.swap(kept_lines);

    std::memmove(out, bytes.data() + unread, byte_count - unread);
    raw_start = out - bytes.data();
    byte_count -= unread - raw_start, unread = raw_start;
    pad();

    auto is_dropped = [&](Row row) { return !std::ranges::binary_search(kept, row); };
    std::erase_if(id_attributes, is_dropped);
    for (Row &row : id_attributes)
        row = renumbered(kept, row);
    std::erase_if(declarations, [&](const Declaration &old) { return is_dropped(old.element); });
    for (Declaration &declaration : declarations)
        declaration.element = renumbered(kept, declaration.element);
    uint32_t scope = 0, number = 0;
    for (Declaration &declaration : declarations) {
        while (scope && end(declarations[scope - 1].element) < declaration.element)
            scope = declarations[scope - 1].outer;
        declaration.outer = std::exchange(scope, ++number);
    }
    forget_derived();
}

} // namespace xfilter
