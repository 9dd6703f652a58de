// Static errors: what would fail on every document is refused when it is read.
#pragma once

#include "xfilter/xpath/syntax.h"

namespace xfilter::xpath {

// Each throws Refusal.
void check_nodes(const Expr &, Text fix);
void check_predicate(const Expr &);
// Of matches(), replace() and tokenize(). Other calls pass.
void check_literal_pattern(const Expr &call);
// Of a call, an operator or a cast whose operands have passed.
void check_operands(const Expr &);

} // namespace xfilter::xpath
