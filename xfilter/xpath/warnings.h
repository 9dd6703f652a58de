// Queries that are valid, but surely not what was meant.
#pragma once

#include <vector>

#include "xfilter/xpath/parser.h"

namespace xfilter::xpath {

// Sentences about the tree that `parse` gave for this text and these options. Each ends with the query that works, in
// which all that they mention is corrected. It allocates nothing if there are none.
std::vector<std::string> warnings(Text xpath, const Expr &, const Options &);

} // namespace xfilter::xpath
