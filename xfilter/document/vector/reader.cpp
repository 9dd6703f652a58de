#include "xfilter/document/vector/reader.h"

#include "xfilter/document/vector/productions.h"
#include "xfilter/document/vector/tokenizer.h"
#include "xfilter/document/vector/transcoding.h"

namespace xfilter {

namespace {

// libxml2 refuses a text or a value that is longer.
constexpr size_t LONGEST_TOKEN = 1'000'000'000;
// A token that a chunk cuts is read again with the next. These bound that work to a multiple of the stream's length.
constexpr size_t SHORT_TOKEN = 4096, REREADS_PER_BYTE = 64, FREE_REREADS = 1 << 24;

} // namespace

bool read_plain(Tape &tape, Text document, const ReadingOptions &options, bool is_text) {
    std::string transcoded;
    if (document.size() > options.max_bytes)
        return false;
    if (!is_text)
        document = as_utf_8(document, transcoded).value_or(Text());
    if (document.empty() || document.size() > LONGEST_TOKEN)
        return false;
    if (document.starts_with("\xEF\xBB\xBF"))
        document.remove_prefix(3);
    tape.clear();
    Tokenizer::start(tape);
    Tokenizer::append(tape, document);
    Tokenizer::skip(tape, xml_declaration(document).size);
    return Tokenizer::read(tape, *options.kernel, options.max_depth) && Tokenizer::finish(tape);
}

VectorStream::VectorStream(Tape &tape, const ReadingOptions &options) : tape(tape), options(options) {
    Tokenizer::start(tape);
}

bool VectorStream::feed(Text chunk) {
    std::string joined;
    if (!cut_character.empty())
        chunk = joined = cut_character.append(chunk);
    cut_character = chunk.substr(chunk.size() - cut_character_bytes(chunk));
    chunk.remove_suffix(cut_character.size());

    size_t waiting = Tokenizer::unread(tape).size();
    Tokenizer::append(tape, chunk);
    fed_bytes += chunk.size();
    // A token ends with `>`, and a text at most two bytes after `<`.
    Text before = Tokenizer::unread(tape);
    if (waiting <= SHORT_TOKEN || find_any<'<', '>'>(before.substr(waiting - 2)) < chunk.size() + 2) {
        bool is_sure = Tokenizer::read(tape, *options.kernel, options.max_depth);
        advance_place(before.substr(0, before.size() - Tokenizer::unread(tape).size()));
        bytes_read_again += waiting;
        if (!is_sure || bytes_read_again > FREE_REREADS + REREADS_PER_BYTE * fed_bytes)
            return false;
    }
    return unread_bytes() <= std::min(options.max_bytes, LONGEST_TOKEN);
}

bool VectorStream::finish() { return cut_character.empty() && Tokenizer::finish(tape); }

std::string VectorStream::rest() const { return std::string(Tokenizer::unread(tape)) + cut_character; }

size_t VectorStream::unread_bytes() const { return Tokenizer::unread(tape).size() + cut_character.size(); }

void VectorStream::advance_place(Text read) {
    if (size_t line_ends = count_line_ends(read)) {
        line += line_ends, column = 1;
        read.remove_prefix(read.rfind('\n') + 1);
    }
    column += count_characters(read);
}

} // namespace xfilter
