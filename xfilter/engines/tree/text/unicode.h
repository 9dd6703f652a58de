// Case and words, by Python's Unicode data. It is fetched 256 characters at a time, and never for ASCII.
#pragma once

#include "xfilter/engines/tree/scratch.h"

namespace xfilter::tree {

Text lower_case(Text, Scratch &);
Text upper_case(Text, Scratch &);

// What a pattern's `i` flag ignores is made equal, character for character.
Text fold_case(Text, Scratch &);
char32_t fold_case(char32_t);

// A text has a word or a phrase if and only if its word form contains the other's, and that is not empty.
//
//     "Storm-hit CAFÉ!"    " storm hit café "    Folded and decomposed, with one space around each word.
//     "東京、都"            " 東 京 . 都 "         In a script without spaces each character is a word. The dot
//     "?!"                 ""                    keeps 京都 from being found across the comma.
Text word_form(Text, Scratch &);

// The form is as normalize-unicode takes it.
Text normalize_unicode(Text, Text form, Scratch &);

} // namespace xfilter::tree
