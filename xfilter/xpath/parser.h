// From a query's text to its syntax tree.
#pragma once

#include "xfilter/xpath/syntax.h"

namespace xfilter::xpath {

struct Prefix {
    Text prefix, uri; // The empty prefix is the default for element names.
};

struct Options {
    std::span<const Prefix> namespaces;
    bool ignore_namespaces = false;
    Version version = Version::AUTO;
    size_t max_depth = 100;
};

// The tree refers to the text and the namespaces, which must outlive it. Its root has the version that was chosen.
// The context is a node. Throws Refusal.
const Expr &parse(Arena &, Text xpath, const Options &);

// An equivalent tree in which idioms have their plain forms. It gives the same answer on every document.
const Expr &rewrite(Arena &, const Expr &);

} // namespace xfilter::xpath
