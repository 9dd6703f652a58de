// What to tell a person whose query is refused: the cause, and what to write instead.
#pragma once

#include "xfilter/xpath/syntax.h"

namespace xfilter::xpath {

[[noreturn]] void refuse(Extent, Text cause, Text fix = "");

std::string joined(std::initializer_list<Text>);
// A token as a message shows it: cut short if it is long.
std::string shortened(Text);
// The same in quotes, with invisible characters spelled out.
std::string quoted(Text);

std::string fix_for_axis(Text name);
std::string fix_for_function(Text name, Version);
std::string fix_for_type(Text local_name);
std::string fix_for_quote(Text xpath, uint32_t start);
// Advice for a token borrowed from another language or a word processor, or the empty string.
std::string fix_for_symbol(Text xpath, Extent);

} // namespace xfilter::xpath
