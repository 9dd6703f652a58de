#include "xfilter/document/fallback/splitter.h"

#include <algorithm>

namespace xfilter {
namespace {

constexpr Text COMMENT_OPENER = "<!--", CDATA_OPENER = "<![CDATA[", DOCTYPE_OPENER = "<!DOCTYPE";

bool may_be_in_reference(unsigned char c) {
    return c >= 0x80 || unsigned((c | 0x20) - 'a') < 26 || (c >= '0' && c <= ':') || Text("#_-.").find(c) != Text::npos;
}

bool is_built_in(Text reference) {
    return reference == "&amp;" || reference == "&lt;" || reference == "&gt;" || reference == "&quot;" ||
           reference == "&apos;" || (reference[1] == '#' && reference.back() == ';');
}

bool is_cut(Text rest, Text opener) { return rest.size() < opener.size() && opener.starts_with(rest); }
bool is_quote(char c) { return c == '"' || c == '\''; }
Text closer_of(char quote) { return quote == '"' ? "\"" : "'"; }

} // namespace

void Splitter::add(Text data) {
    buffer_.erase(0, dropped_);
    dropped_ = 0;
    buffer_.append(data);
}

void Splitter::drop(size_t size) {
    dropped_ += size;
    at_ -= size;
    markup_ -= std::min(size, markup_);
}

bool Splitter::next(Token &token) {
    Step last;
    while ((last = step(held())) == Step::MOVED) {
    }
    token = {type_, markup_, at_};
    return last == Step::COMPLETE;
}

Splitter::Step Splitter::step(Text text) {
    if (!closer_.empty() && !pass_closer(text))
        return Step::STARVED;
    switch (state_) {
    case State::TEXT:
        return in_text(text);
    case State::OPENING:
        return at_opening(text);
    case State::REFERENCE:
        return in_reference(text);
    case State::TAG:
        return in_tag(text);
    case State::SECTION:
        return complete(Token::LEAF);
    case State::CDATA:
        return enter(State::TEXT, 0);
    case State::DOCTYPE:
        return in_doctype(text);
    case State::SUBSET:
        return in_subset(text);
    default:
        return after_subset(text);
    }
}

bool Splitter::pass_closer(Text text) {
    size_t found = text.find(closer_, at_);
    if (found == Text::npos) {
        at_ = std::max(at_ + closer_.size() - 1, text.size()) - (closer_.size() - 1);
        return false;
    }
    at_ = found + closer_.size();
    closer_ = {};
    return true;
}

Splitter::Step Splitter::enter(State state, size_t opener_size, Text closer) {
    state_ = state;
    at_ += opener_size;
    closer_ = closer;
    return Step::MOVED;
}

Splitter::Step Splitter::complete(Token::Type type) {
    type_ = type;
    state_ = State::TEXT;
    return Step::COMPLETE;
}

Splitter::Step Splitter::in_text(Text text) {
    at_ = std::find_if(text.begin() + at_, text.end(), [](char c) { return c == '<' || c == '&'; }) - text.begin();
    if (at_ == text.size())
        return Step::STARVED;
    markup_ = at_;
    return text[at_] == '<' ? enter(State::OPENING, 0) : enter(State::REFERENCE, 1);
}

Splitter::Step Splitter::at_opening(Text text) {
    Text rest = text.substr(at_);
    if (rest.size() > 1 && rest[1] != '!')
        return rest[1] == '?' ? enter(State::SECTION, 2, "?>") : enter(State::TAG, 1);
    if (rest.starts_with(COMMENT_OPENER))
        return enter(State::SECTION, COMMENT_OPENER.size(), "-->");
    if (rest.starts_with(CDATA_OPENER))
        return enter(State::CDATA, CDATA_OPENER.size(), "]]>");
    if (rest.starts_with(DOCTYPE_OPENER))
        return enter(State::DOCTYPE, DOCTYPE_OPENER.size());
    if (is_cut(rest, COMMENT_OPENER) || is_cut(rest, CDATA_OPENER) || is_cut(rest, DOCTYPE_OPENER))
        return Step::STARVED;
    return enter(State::TAG, 1);
}

Splitter::Step Splitter::in_reference(Text text) {
    at_ = std::find_if_not(text.begin() + at_, text.end(), may_be_in_reference) - text.begin();
    if (at_ == text.size())
        return Step::STARVED;
    at_ += text[at_] == ';';
    Text reference = text.substr(markup_, at_ - markup_);
    return reference.size() > 1 && is_built_in(reference) ? enter(State::TEXT, 0) : complete(Token::REFERENCE);
}

Splitter::Step Splitter::in_tag(Text text) {
    at_ = std::find_if(text.begin() + at_, text.end(), [](char c) { return c == '>' || is_quote(c); }) - text.begin();
    if (at_ == text.size())
        return Step::STARVED;
    if (text[at_] != '>')
        return enter(State::TAG, 1, closer_of(text[at_]));
    bool is_empty = text[at_++ - 1] == '/';
    return complete(text[markup_ + 1] == '/' ? Token::END_TAG : is_empty ? Token::EMPTY_TAG : Token::START_TAG);
}

Splitter::Step Splitter::in_doctype(Text text) {
    if (at_ == text.size())
        return Step::STARVED;
    char c = text[at_++];
    if (c == '>')
        return complete(Token::DOCTYPE);
    return enter(c == '[' ? State::SUBSET : State::DOCTYPE, 0, is_quote(c) ? closer_of(c) : Text());
}

Splitter::Step Splitter::in_subset(Text text) {
    Text rest = text.substr(at_);
    if (is_cut(rest, COMMENT_OPENER))
        return Step::STARVED;
    if (rest.starts_with(COMMENT_OPENER))
        return enter(State::SUBSET, COMMENT_OPENER.size(), "-->");
    if (rest.starts_with("<?"))
        return enter(State::SUBSET, 2, "?>");
    return enter(rest[0] == ']' ? State::AFTER_SUBSET : State::SUBSET, 1,
                 is_quote(rest[0]) ? closer_of(rest[0]) : Text());
}

Splitter::Step Splitter::after_subset(Text text) {
    at_ = std::min(text.find_first_not_of(" \t\n", at_), text.size());
    if (at_ == text.size())
        return Step::STARVED;
    return enter(text[at_] == '>' ? State::DOCTYPE : State::SUBSET, 0);
}

} // namespace xfilter
