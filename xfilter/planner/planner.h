// Plan a query: as much of it as possible becomes a twig, and the rest becomes programs on the twig's records.
//
//     //order[venue = 'X' and qty * price > stock]/id
//     twig //order[venue = 'X']     test qty * price > stock     rest id
//
// Conditions keep their written order where one of them can raise an error, as a plain evaluation has it.
#pragma once

#include "xfilter/planner/draft.h"

namespace xfilter::planner {

enum class Engine : uint8_t { AUTO, JOINS, STREAM, TREE };

// The draft refers to the expression and the arena. With JOINS or STREAM, its obstacle says if that engine cannot run
// it.
//
// Gives true if the plan for STREAM differs from this one and may be better on streams: it leaves to the tree engine
// what the joins can run and XSQ cannot, such as //item[line[last()]], and it applies every guard.
bool plan(Draft &, Arena &, const Expr &, Engine);

} // namespace xfilter::planner
