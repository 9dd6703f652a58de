// The second pass in full: every token that the vector reader accepts, one at a time. The kernel's fast loop runs
// between them. A token is added to the tape whole or not at all.
#pragma once

#include "xfilter/document/vector/kernel.h"

namespace xfilter {

class Tokenizer {
  public:
    // Reads the tape's unread bytes, up to a token that they cut short. False on any doubt.
    static bool read(Tape &, const Kernel &, size_t max_depth);
    // Before a document.
    static void start(Tape &);
    static void append(Tape &tape, Text bytes) { tape.append_bytes(bytes); }
    static void skip(Tape &tape, size_t bytes) { tape.unread += bytes; }
    static Text unread(const Tape &tape) { return {tape.bytes.data() + tape.unread, tape.byte_count - tape.unread}; }
    // Closes the document node, if the document is complete.
    static bool finish(Tape &);

  private:
    Tape &tape;
    Resolver &resolver;
    const Input &input;
    const char *const end;
    // A function that returns false leaves this at the byte that it did not expect. At `end`, more may yet come.
    const char *at = nullptr;

    Tokenizer(Tape &tape, const Input &input)
        : tape(tape), resolver(*tape.resolver), input(input), end(input.text + input.size) {}

    bool token();
    bool text();
    bool comment();
    bool instruction();
    bool doctype();
    bool start_tag();
    bool end_tag();

    bool take(Text);
    bool take_blanks();
    bool take_up_to(Text terminator, Text &before);
    bool take_quoted(Text &);
    bool take_value(Text &);
    Text take_name();
    bool refuse(const char *token_start) { return at = token_start, false; }

    bool declare(Text name, Text value);
    bool add_element(Text name);
    bool has_distinct_attributes(Row first, Row last) const;
    void close_element();
    void write_row(Row, NameId, Row parent, Text);
    void add_leaf(NameId, Text);
};

} // namespace xfilter
