// A position in a stream, for the stack-based joins.
#pragma once

#include "xfilter/native/rows.h"

namespace xfilter::joins {

struct Cursor {
    Rows stream;
    size_t index = 0;
    Row start = NO_ROW; // the row that it points at. NO_ROW, which is after every row, once the stream has ended

    Cursor() = default;
    explicit Cursor(Rows stream) : stream(stream) { move_to(0); }
    void move_to(size_t target) { index = target, start = index < stream.size() ? stream[index] : NO_ROW; }
    void advance() { move_to(index + 1); }
    // To the first row after this one.
    void skip_past(Row row) {
        if (start <= row && start != NO_ROW)
            move_to(row == NO_ROW ? stream.size() : gallop(stream, index + 1, row + 1));
    }
};

} // namespace xfilter::joins
