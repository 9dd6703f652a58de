// PathStack¬: which elements satisfy a chain of steps with negated edges, such as a[not(.//b/c[not(d)])].
//
// Jiao, Ling and Chan 2005, sections 3 and 4. One pass over the streams, with no intermediate results. An element with
// a negated edge below it is satisfied until shown otherwise, and its verdict goes up the stacks when it is popped.
//
// Both of the paper's improvements are here. Only steps with a negated edge have a boolean stack: any other element is
// satisfied the moment that its child is, and passes the news up at once. And once all the open elements of a boolean
// stack have failed, the streams below it skip to its next element. Under a child edge the innermost one is enough,
// for as long as it is open.
#pragma once

#include "xfilter/engines/joins/cursor.h"
#include "xfilter/engines/joins/run.h"

namespace xfilter::joins {

struct ChainStep {
    Rows rows;
    bool child_edge;
    bool negative; // the edge below it is negated
};

class PathStackNot {
  public:
    explicit PathStackNot(Run &run) : run(run) {}
    // The rows of the first step that satisfy the chain. That step is negative.
    Rows satisfying(std::span<const ChainStep>);

  private:
    struct Entry {
        Row row, end;
        Id up; // how many entries of the stack above were its ancestors
        bool satisfy;
    };
    struct Level {
        Cursor cursor;
        bool child_edge, negative;
        std::vector<Entry> stack;
        size_t undecided;
        // Under a descendant edge, news reaches the bottom of the stack first: this many entries have had it.
        size_t informed;
    };

    Run &run;
    std::vector<Level> levels;
    size_t length = 0;
    Row *next_answer = nullptr;

    void clean_stack(size_t level, Row start);
    void update_satisfy(size_t level, size_t up);
    bool skip_nodes(size_t level);
    void move_stream_to_stack(size_t level);
};

} // namespace xfilter::joins
