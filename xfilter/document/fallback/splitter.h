// Finds where tokens end, so that XML can be cut into runs that parse apart. It checks nothing: on well-formed XML it
// agrees with libxml2, and on anything else libxml2 objects to the token.
#pragma once

#include <string>
#include <vector>

#include "xfilter/native/base.h"

namespace xfilter {

// A piece of markup, with the text and CDATA sections before it.
struct Token {
    enum Type : uint8_t {
        START_TAG,
        END_TAG,
        EMPTY_TAG,
        LEAF, // a comment or a processing instruction
        DOCTYPE,
        REFERENCE, // in text: a malformed one, or one to an entity that is not predefined
    };
    Type type;
    size_t markup, end; // offsets
};

class Splitter {
  public:
    // Ten times the input costs ten times as much, however it is cut.
    void add(Text data);
    // The next complete token. Its offsets count from the start of `held`.
    bool next(Token &);
    Text held() const { return Text(buffer_).substr(dropped_); }
    // Where the markup or CDATA section whose end is awaited starts. In text, the end of what is held.
    size_t awaited() const { return state_ == State::TEXT ? held().size() : markup_; }
    // Forgets the first bytes, which must be whole tokens.
    void drop(size_t size);

  private:
    enum class State : uint8_t { TEXT, OPENING, REFERENCE, TAG, SECTION, CDATA, DOCTYPE, SUBSET, AFTER_SUBSET };
    enum class Step : uint8_t { MOVED, STARVED, COMPLETE };

    Step step(Text);
    Step in_text(Text), at_opening(Text), in_reference(Text), in_tag(Text), in_doctype(Text), in_subset(Text);
    Step after_subset(Text);
    bool pass_closer(Text);
    Step enter(State, size_t opener_size, Text closer = {});
    Step complete(Token::Type);

    std::string buffer_;
    size_t dropped_ = 0, at_ = 0, markup_ = 0;
    State state_ = State::TEXT;
    Text closer_; // of the quotation or section in which `at_` lies
    Token::Type type_ = Token::LEAF;
};

} // namespace xfilter
