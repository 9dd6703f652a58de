// The entities that the vector reader knows: XML's and HTML 4's, with the WHATWG's values. Feeds are full of these.
// The two thousand that HTML5 added are rare, and are left to the fall-back.
#pragma once

#include "xfilter/native/base.h"

namespace xfilter {

constexpr size_t LONGEST_ENTITY_NAME = 8;

inline bool is_predefined(Text name) {
    return name == "lt" || name == "gt" || name == "amp" || name == "quot" || name == "apos";
}

// Its one character, which is shorter in UTF-8 than the reference. 0 for an unknown name.
uint32_t entity_character(Text name);

} // namespace xfilter
