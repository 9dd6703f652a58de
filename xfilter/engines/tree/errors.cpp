#include "xfilter/engines/tree/errors.h"

#include "xfilter/engines/tree/text/utf8.h"

namespace xfilter::tree {

void fail(std::initializer_list<Text> parts) {
    std::string message;
    for (Text part : parts)
        message += part;
    throw EvaluationError(message);
}

std::string quoted(Text text) {
    constexpr size_t SHOWN_CHARACTERS = 40;
    size_t shown = skip_characters(text, 0, SHOWN_CHARACTERS);
    std::string result = "'";
    for (char byte : text.substr(0, shown))
        result += uint8_t(byte) < ' ' ? ' ' : byte;
    return result + (shown < text.size() ? "...'" : "'");
}

} // namespace xfilter::tree
