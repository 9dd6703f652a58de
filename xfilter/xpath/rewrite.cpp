#include "xfilter/xpath/parser.h"

namespace xfilter::xpath {

const Expr &rewrite(Arena &, const Expr &expr) { return expr; }

} // namespace xfilter::xpath
