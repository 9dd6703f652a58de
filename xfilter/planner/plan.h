// A query as the engines run it: a twig of steps under boolean formulas, what wakes it, and what is left over.
//
//     //book[price < 30]/title      book -child-> title
//                                   [EXISTS -child-> price [RANGE <]]
//
// Attributes are children here, told apart by their kind. Names and constants are not part of a plan: it refers to
// them by their number among the query's *words*, so all queries of one form share it.
//
// Where the twig cannot say all of a query, it selects the *records* that the rest is about, and a head's `test` and
// `rest` are programs for the tree engine. Steps and formulas are numbered from 1.
#pragma once

#include <vector>

#include "xfilter/native/base.h"

namespace xfilter::planner {

enum class Move : uint8_t {
    CHILD,
    DESCENDANT,
    DESCENDANT_OR_SELF,
    SELF,
    PARENT,
    ANCESTOR,
    ANCESTOR_OR_SELF,
    FOLLOWING_SIBLING,
    PRECEDING_SIBLING,
    FOLLOWING,
    PRECEDING,
    ROOT,
    WHOLE, // stays, and counts positions through all that is selected so far, as (//a)[1] does
};

// How a value is compared with a constant in the index.
enum class Look : uint8_t { STRING, NUMBER, PREFIX, SUFFIX, SUBSTRING };

// Bits, so that <= is LESS | EQUAL.
enum Relation : uint8_t { LESS = 1, EQUAL = 2, GREATER = 4 };

// False for NaN, as every comparison but != is.
inline bool related(double left, uint8_t relation, double right) {
    return relation & ((left < right) * LESS | (left == right) * EQUAL | (left > right) * GREATER);
}

// What a word holds. A number takes two.
enum class Word : uint8_t { PLACE, SUBJECT, TERM, PROGRAM, NUMBER };
constexpr Id NO_WORD = UINT32_MAX;

inline double number_at(const Id *words, Id word) { return load<double>(words + word); }

// A stretch of `Plan::lists`, or of the words.
struct List {
    Id first = 0, size = 0;
};

enum class Form : uint8_t {
    AND,      // true with no parts
    OR,       // false with no parts
    NOT,      // of one part, which is never AND, OR or NOT
    EXISTS,   // the path from `step` selects something
    FIRST,    // the first node that it selects passes the `verdict` of its last step
    MEMBER,   // the node's subject has any of the terms
    RANGE,    // the node's subject, as a number, stands in the relation to the constant
    POSITION, // position() or last() stands in the relation to the constant, or to last() plus it
};

// How a twig join applies one of a node's conditions. They are applied in this order.
enum class Treatment : uint8_t {
    LOOK_UP, // the index has the rows that pass
    FILTER,  // each row is tested, or another algorithm runs
    BRANCH,  // more nodes for the twig
};

struct Formula {
    Form form = Form::AND;
    Treatment treatment = Treatment::FILTER;
    uint8_t relation = 0;
    bool from_last = false, of_last = false;
    uint8_t bit = 0; // its number among the position tests of its predicate
    // A guard only narrows the records for the tree engine, so it passes a node whose subject is unknown.
    bool guard = false;
    bool at_start_tag = false; // the subject does not depend on the node's content
    List parts;
    List constants; // words: ascending terms, or a number
    Id step = 0;    // the first of a path, or the one whose nodes are tested
    Id subject = NO_WORD;
};

constexpr Id PASSED_OVER = UINT32_MAX;

struct Step {
    Move move = Move::ROOT;
    uint8_t kinds = 0;
    bool among_siblings = false; // positions count among the node's siblings, as in a/b[1] and in //b[1]
    bool joinable = false;       // it can be a node of a twig join: its stream does not depend on the context
    bool folds = false;          // it only tests a child's value, which is done as the parent's stream is built
    // Its part in XSQ's evaluation tree: the move by which its parent there comes to it, and whether it lies on the
    // path of a FIRST.
    Move reach = Move::SELF;
    bool ordered = false;
    // Whether a node passes it depends only on what lies inside the node, the main path aside.
    bool closed = false;
    Id required = 0;       // a MEMBER that has a hit inside every node that matters
    Id rank = PASSED_OVER; // in the evaluation order
    Id levels = 1;         // how far up it is, if it is reached as a parent
    Id link = 0;           // the child that continues the path
    Id output = 0;         // for the last step of a head's path, the head's number from 1

    Id place = NO_WORD, next = 0;
    List predicates;
    Id leading = 0; // how many predicates come before the first that uses a position
    Id counted = 0; // how many come up to the last that does
    Id guards = 0;  // how many at the end are guards
    Id verdict = 0;
};

// One path of a union.
struct Head {
    Id step = 0; // The index alone has matched the steps before it.
    Id test = NO_WORD, rest = NO_WORD;
    // Rules put many tests on one context. It is this program, which is the step's first `shared` predicates.
    Id context = NO_WORD, shared = 0;
};

// Facts that together wake the query.
struct Conjunct {
    List terms;           // of words
    Id place = NO_WORD;   // must be present
    Id low = 0, high = 0; // RANGE formulas on one subject
    // Those two may be passed by different nodes, if they have the same ancestor so many levels up.
    Id levels = 0;
};
constexpr Id WHOLE_DOCUMENT = 3;

struct Traits {
    bool plain = false;      // a path without predicates, which the scan answers alone
    bool joins = false;      // the twig is all of the query
    bool streams = false;    // XSQ can run the twig, and the programs look only inside its records
    bool boolean = false;    // the query is a condition. It holds if the document node is selected
    bool whole = false;      // the twig is only the document node, and `rest` is the query
    bool positional = false; // some step counts positions
    bool repeats = false;    // two records can lead to the same node
    bool guarded = false;
    List needs;            // words: places that every match needs
    List evaluation_order; // XSQ's steps, children before their parents
};

struct Plan {
    std::vector<Step> steps{1};
    std::vector<Formula> formulas{1};
    std::vector<Head> heads;
    std::vector<Conjunct> trigger;
    std::vector<Id> lists;
    std::vector<Word> words;
    Traits traits;

    std::span<const Id> operator[](List list) const { return {lists.data() + list.first, list.size}; }
    uint64_t hash() const;
    bool operator==(const Plan &) const;
};

} // namespace xfilter::planner
