#include "xfilter/document/tape_builder.h"

namespace xfilter {

TapeBuilder::TapeBuilder(Tape &tape) : tape(tape) {
    tape.byte_count = tape.unread;
    tape.pad();
    if (Row everything = 0; tape.settled() < tape.size() || tape.raw_start < tape.unread)
        tape.keep_only({&everything, 1});
}

// Its value is the unread bytes.
Row TapeBuilder::add_row(NameId name, uint64_t line) {
    tape.reserve_rows(1);
    tape.lines.push_back(line);
    Row row = tape.row_count++;
    tape.columns.names[row] = name, tape.columns.parents[row] = tape.open_row, tape.columns.ends[row] = row;
    tape.columns.spans[row] = {uint32_t(tape.unread), uint32_t(tape.byte_count)};
    tape.raw_start = tape.unread = tape.byte_count;
    tape.has_controls |= count_controls(tape.bytes_of(row)) > 0;
    tape.tag_bytes += tape.tag_size(row);
    return row;
}

void TapeBuilder::open(Text qualified, Text uri, uint64_t line) {
    end_text();
    tape.open_row = add_row(name(ELEMENT, qualified, uri), line);
    tape.columns.ends[tape.open_row] = Tape::OPEN;
    tape.open_count++, tape.rooted = true;
}

void TapeBuilder::declaration(Text prefix, Text uri) {
    tape.declare(tape.open_row, tape.name_table.symbol(prefix), tape.name_table.symbol(uri));
}

void TapeBuilder::attribute(Text qualified, Text uri, Text value, bool is_id) {
    tape.append_bytes(value);
    Row row = add_row(name(ATTRIBUTE, qualified, uri), 0);
    if (is_id)
        tape.id_attributes.push_back(row);
}

void TapeBuilder::text(Text more) {
    tape.append_bytes(more);
    in_text = true;
}

void TapeBuilder::end_text() {
    if (in_text)
        add_row(TEXT_NAME, 0);
    in_text = false;
}

void TapeBuilder::comment(Text content, uint64_t line) {
    end_text();
    tape.append_bytes(content);
    add_row(COMMENT_NAME, line);
}

void TapeBuilder::instruction(Text target, Text content, uint64_t line) {
    end_text();
    tape.append_bytes(content);
    add_row(name(INSTRUCTION, target, {}), line);
}

void TapeBuilder::close() {
    end_text();
    tape.columns.ends[tape.open_row] = tape.row_count - 1;
    tape.open_row = tape.parent(tape.open_row);
    tape.open_count--;
}

void TapeBuilder::finish() { tape.columns.ends[0] = tape.row_count - 1; }

} // namespace xfilter
