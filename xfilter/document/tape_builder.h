// Adds nodes to a tape one at a time, for a parser that has already checked and decoded them.
#pragma once

#include "xfilter/document/tape.h"

namespace xfilter {

// Texts are copied. keep_only may be called between any two nodes, but not between an element and its attributes.
class TapeBuilder {
  public:
    // Goes on from what the tape holds: after Tape::clear, or where the vector reader stopped. What that left unread
    // is dropped. Rows keep their numbers.
    explicit TapeBuilder(Tape &);

    void doctype() { tape.doctype = true; }
    void open(Text qualified, Text uri, uint64_t line);
    // These two belong to the element that was just opened.
    void declaration(Text prefix, Text uri);
    void attribute(Text qualified, Text uri, Text value, bool is_id);
    // Consecutive calls make one row, which is added by end_text or by whatever comes next. It may be empty.
    void text(Text);
    void end_text();
    void comment(Text, uint64_t line);
    void instruction(Text target, Text, uint64_t line);
    void close();
    // Closes the document node.
    void finish();

  private:
    Tape &tape;
    bool in_text = false;

    Row add_row(NameId, uint64_t line);
    NameId name(Kind kind, Text qualified, Text uri) {
        return tape.name_table.name(kind, qualified, uri.empty() ? EMPTY_SYMBOL : tape.name_table.symbol(uri));
    }
};

} // namespace xfilter
