// XSQ's evaluation tree (Peng and Chawathe, sections 2.2 and 2.3): the query as one step with nested predicates.
//
// The output step becomes the root, and the path that led to it a predicate with its axes reversed:
//
//     /log[@live]/item[sku = 's17']/qty   is   //qty[parent::item[sku = 's17'][parent::log[@live]]]
//
// Each step is one node of the tree. Steps before the first predicate are left out, since the index has matched them.
#pragma once

#include "xfilter/planner/draft.h"

namespace xfilter::planner {

// Fills in the steps' parts in the tree, and its order. Gives what cannot be decided in one pass, if anything.
std::optional<Obstacle> add_evaluation_tree(Draft &);

// The same for one step's move, or for one of its predicates.
std::optional<Obstacle> move_obstacle(const Draft &, Id step);
std::optional<Obstacle> predicate_obstacle(Draft &, Id step, Id formula);

} // namespace xfilter::planner
