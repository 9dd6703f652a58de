// QuickStack and TQS: narrow a twig's streams to the elements that take part in its matches.
//
// Batal and Labrinidis 2008, sections 3 and 4. The cursors of one root-to-leaf path move forward together. An element
// that ends before the next element of the step below cannot be an ancestor of anything still to come, and one with no
// open ancestor cannot be a descendant, so whole runs are skipped unread.
//
// The paper lists tuples, of which recursive data has exponentially many. Here a leaf marks the entries that it reaches
// through the stacks, each of them once, and the marked ones are the streams of the next path.
//
// Invariant: each stack holds a chain of nested elements, all of them ancestors of the current position.
#pragma once

#include "xfilter/engines/joins/cursor.h"
#include "xfilter/engines/joins/run.h"

namespace xfilter::joins {

struct TwigNode {
    int parent; // an earlier node of the twig, or -1 for its root. A node's first child comes right after it
    bool child_edge;
    Rows rows;
};
using Twig = std::span<TwigNode>;

class QuickStack {
  public:
    explicit QuickStack(Run &run) : run(run) {}

    // TQS: one path after another, the shortest leaf stream first. False if the twig has no match.
    bool narrow_twig(Twig, int output);
    // QuickStack, on the path from the root to this node.
    bool narrow_path(Twig, int last);

  private:
    struct Entry {
        Row row, end;
        Id below, up; // the entry under it on its stack, and its nearest ancestor on the stack above
        bool in_solution;
    };
    struct Level {
        Cursor cursor;
        int node;
        bool child_edge;
        // The stack runs through these by `below`, from `top`. Popped entries stay, to be read out at the end.
        std::vector<Entry> pushed;
        Id top;
        Row top_end;
    };

    Run &run;
    std::vector<Level> levels;
    size_t length = 0;
    std::vector<uint64_t> leaves;
    Row *next_solution = nullptr;

    void join();
    bool quick_end(Row start);
    bool skip_ancestors(size_t lowest, Row child_start);
    size_t first_reaching(const Cursor &, Row target);
    void skip_descendants(size_t highest);
    void move_stream_to_stack(size_t level);
    void mark_solutions(size_t level, Id entry);
};

} // namespace xfilter::joins
