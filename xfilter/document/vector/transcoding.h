// The encodings besides UTF-8 that need no table. Python's codecs read the others.
#pragma once

#include <optional>
#include <string>

#include "xfilter/native/base.h"

namespace xfilter {

// A whole document as UTF-8, by its byte-order mark or else its declaration: a view of itself or of the scratch space.
// Nothing if it is in another encoding. Bytes that are invalid in its own come out as invalid UTF-8.
std::optional<Text> as_utf_8(Text document, std::string &scratch);

} // namespace xfilter
