// The vector reader: UTF-8 to a tape, in two passes, after simdjson (Langdale and Lemire 2019).
//
//     bytes ─► classify.h: check the characters, mark the stops ─► content.h: the commonest tokens ─► rows
//                                                                  tokenizer.h: all the others
//
// It accepts only what it has fully checked, and words no error. On anything else (an internal subset, an entity that
// is neither XML's nor HTML 4's, any fault, a limit) it gives up, and libxml2 decides. So it is wrong only if it
// accepts what libxml2 would refuse or read otherwise.
#pragma once

#include <string>

#include "xfilter/document/vector/kernel.h"

namespace xfilter {

struct ReadingOptions {
    size_t max_depth, max_bytes;
    const Kernel *kernel = &default_kernel();
};

// Replaces what the tape holds by a whole document. After false the tape holds nothing of use.
// `is_text` says that the bytes are UTF-8 whatever they declare.
bool read_plain(Tape &, Text document, const ReadingOptions &, bool is_text = false);

// One document, as it arrives. It takes UTF-8 with LF for every line end, and without the XML declaration.
class VectorStream {
  public:
    // The tape must be clear.
    VectorStream(Tape &, const ReadingOptions &);

    // Adds all that the chunk completes. After false, someone else must go on from rest().
    bool feed(Text chunk);
    // Closes the document node, if the document is complete.
    bool finish();

    // The bytes that are part of no row, and where they start. Columns count characters.
    std::string rest() const;
    size_t unread_bytes() const;
    uint64_t line = 1, column = 1;

  private:
    Tape &tape;
    ReadingOptions options;
    std::string cut_character;
    size_t fed_bytes = 0, bytes_read_again = 0;

    void advance_place(Text read);
};

} // namespace xfilter
