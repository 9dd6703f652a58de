// What must be in a document for a query to match it.
//
// A trigger is a list of conjuncts, any of which wakes the query. A conjunct is a few facts that must all hold.
// Dropping a fact only wakes the query more often, so every shortcut here is safe: not() and positions require nothing,
// and `and` multiplies out its alternatives only while the list stays short.
#pragma once

#include "xfilter/planner/draft.h"

namespace xfilter::planner {

// In a conjunct. A document with f facts visits up to f**4 / 24 nodes of their trie.
constexpr size_t MOST_TERMS = 4;

void add_trigger(Draft &);

} // namespace xfilter::planner
