// The first pass, 64 bytes at a time: check every character, and mark where plain text stops.
//
// It knows nothing of tags, so it has no state. It looks at a byte's neighbours by loading again at another offset,
// which the tape's padding allows at both ends.
#pragma once

#include "xfilter/document/vector/kernel.h"

namespace xfilter {

template <class Simd> class Classifier {
    using Vector = typename Simd::Vector;
    using Mask = typename Simd::Mask;
    static constexpr size_t WIDTH = sizeof(Vector);

    static Vector at(const char *bytes) {
        Vector vector;
        std::memcpy(&vector, bytes, WIDTH);
        return vector;
    }

    // Controls other than white space, and all that is not ASCII.
    static Mask unusual(Vector bytes) {
        return (Mask(bytes) < ' ') & ~Simd::template is_one_of<'\t', '\n', '\r'>(bytes);
    }

    // The ranges are those of table 3-7 of the Unicode Standard.
    static Mask forbidden(const char *bytes) {
        Vector byte = at(bytes), back_1 = at(bytes - 1), back_2 = at(bytes - 2), back_3 = at(bytes - 3);
        Mask control = unusual(byte) & (byte < 0x80);
        Mask misplaced = ((back_1 >= 0xC0) | (back_2 >= 0xE0) | (back_3 >= 0xF0)) ^ ((byte & 0xC0) == 0x80);
        Mask overlong =
            ((byte & 0xFE) == 0xC0) | ((back_1 == 0xE0) & (byte < 0xA0)) | ((back_1 == 0xF0) & (byte < 0x90));
        Mask surrogate = (back_1 == 0xED) & (byte >= 0xA0);
        Mask too_high = (byte >= 0xF5) | ((back_1 == 0xF4) & (byte >= 0x90));
        Mask fffe_or_ffff = (back_2 == 0xEF) & (back_1 == 0xBF) & (byte >= 0xBE);
        return control | misplaced | overlong | surrogate | too_high | fffe_or_ffff;
    }

    // Feeds that carry escaped HTML have one of these in every few bytes.
    static Mask usual_reference(const char *bytes) {
        Vector first = at(bytes + 1), second = at(bytes + 2), third = at(bytes + 3), fourth = at(bytes + 4);
        Mask lt_or_gt = Simd::template is_one_of<'l', 'g'>(first) & (second == 't') & (third == ';');
        Mask amp = (first == 'a') & (second == 'm') & (third == 'p') & (fourth == ';');
        Mask quot = (first == 'q') & (second == 'u') & (third == 'o') & (fourth == 't') & (at(bytes + 5) == ';');
        return lt_or_gt | amp | quot;
    }

    static uint64_t forbidden_in(const char *block) {
        uint64_t bits = 0;
        for (size_t offset = 0; offset < 64; offset += WIDTH)
            bits |= uint64_t(Simd::bits(forbidden(block + offset))) << offset;
        return bits;
    }

    static uint64_t other_ampersands_in(const char *block) {
        uint64_t bits = 0;
#pragma GCC unroll 4
        for (size_t offset = 0; offset < 64; offset += WIDTH)
            bits |= uint64_t(Simd::bits((at(block + offset) == '&') & ~usual_reference(block + offset))) << offset;
        return bits;
    }

  public:
    static bool classify(Text text, uint64_t *stops) {
        const char *block = text.data();
        for (size_t left = text.size();; left -= 64, block += 64) {
            uint64_t found = 0;
            Mask ampersands = {}, doubts = {};
#pragma GCC unroll 4
            for (size_t offset = 0; offset < 64; offset += WIDTH) {
                Vector bytes = at(block + offset);
                found |= uint64_t(Simd::bits(Simd::template is_one_of<'<', ']'>(bytes))) << offset;
                ampersands |= bytes == '&';
                doubts |= unusual(bytes);
            }
            if (Simd::any(ampersands))
                found |= other_ampersands_in(block);
            *stops++ = found;
            // A character that started in the block before must go on in this one.
            if (!Simd::any(doubts) && uint8_t(block[-1]) < 0x80) [[likely]]
                continue;
            uint64_t faults = forbidden_in(block);
            if (left >= 64 && faults)
                return false;
            if (left < 64) {
                // The padding is controls, so the last block always comes here.
                stops[-1] |= uint64_t(1) << left;
                return !(faults & ((uint64_t(1) << left) - 1)) && !cut_character_bytes(text);
            }
        }
    }
};

} // namespace xfilter
