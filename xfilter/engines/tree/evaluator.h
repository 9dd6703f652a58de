// The tree engine: all of XPath, compiled, on the tape. This is what the planner, the index and the other engines use.
//
//     syntax tree ─► compiler ─► programs, shared and counted ─► interpreter ─► items
//                                                                  │ values/ text/ patterns/
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "xfilter/document/tape.h"
#include "xfilter/engines/tree/errors.h"
#include "xfilter/engines/tree/patterns/literals.h"
#include "xfilter/engines/tree/values/doubles.h"
#include "xfilter/native/budget.h"
#include "xfilter/xpath/syntax.h"

namespace xfilter::tree {

class Interpreter;
class ProgramStore;

// The compiled expressions of one index. Equal expressions and sub-expressions are stored once, and have one Id.
class Programs {
  public:
    Programs();
    ~Programs();

    // One more use. Changes nothing if it throws (bad_alloc, or xpath::Refusal for a pattern that cannot be compiled).
    Id add(const xpath::Expr &);
    void release(Id) noexcept;
    size_t size() const; // 0 once everything is released

  private:
    friend class Evaluator;
    struct Parts;
    std::unique_ptr<Parts> parts;
};

// One thing that a query selects. The texts last until the evaluator's next `begin`.
struct Item {
    enum Sort : uint8_t { ROW, NAMESPACE, VALUE } sort;
    Row row;         // a namespace node's element. NO_ROW for a value
    Text name, text; // only of a namespace node or a value
};

// One expression's value for one node, as the index looks it up.
struct Derived {
    // UNKNOWN: an error, an overrun, a boolean, or more than one item.
    enum Sort : uint8_t { EMPTY, TEXT, NUMBER, UNKNOWN } sort;
    Text text;     // of a string, an untyped value or a node. It lasts until the next call of the evaluator
    double number; // a number, or an instant or a duration in seconds: a <= b always gives number(a) <= number(b)
};

// One thread's scratch space. It only reads the Programs. It needs no GIL, and takes it itself if it calls Python.
// Anything may throw EvaluationError, Overrun or bad_alloc, and the evaluator is usable afterwards.
class Evaluator {
  public:
    Evaluator();
    ~Evaluator();

    // Forgets all that it remembered. Called for each document, and whenever a stream's tape has changed. It is O(1).
    void begin(const Programs &, Tape &, double now_unix_seconds, Budget &);

    // Appends what a subscription selects: the program's results from all the contexts, nodes distinct and in document
    // order. A lone value is selected only if its effective boolean value is true. Of several, each is selected.
    void select(Id program, Rows contexts, std::vector<Item> &);
    // The effective boolean value.
    bool holds(Id program, Row context);
    // Throws only bad_alloc, and reports an error without unwinding where it can.
    Derived derive(Id program, Row context);
    // A field: the string value of the first item, or nothing. It lasts until the next call.
    std::optional<Text> text(Id program, const Item &context);

  private:
    std::unique_ptr<Interpreter> interpreter;
    const ProgramStore *store = nullptr;
    Arena selected_texts;
};

// The value of an expression that has neither `uses_document` nor `uses_context`, for the planner. Quick for literals
// and casts of literals. It gives UNKNOWN rather than work for long. Text is copied to the arena.
Derived constant_value(const xpath::Expr &, Arena &);

// Throws xpath::Refusal, with no extent, if the flags or the pattern are invalid or not supported.
void check_pattern(Text pattern, Text flags);

} // namespace xfilter::tree
