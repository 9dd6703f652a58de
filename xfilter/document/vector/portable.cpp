// The kernel for any processor. The compiler uses what vectors the baseline has, or none.
#include "xfilter/document/vector/classify.h"
#include "xfilter/document/vector/content.h"

namespace xfilter {

struct Portable {
    using Vector = uint8_t __attribute__((vector_size(16)));
    using Mask = decltype(Vector() == Vector());

    static uint32_t bits(Mask mask) {
        // The product adds up a half's bytes in its top byte.
        Halves weights = Halves(mask) & 0x8040201008040201;
        return uint32_t(weights[0] * 0x0101010101010101 >> 56 | weights[1] * 0x0101010101010101 >> 56 << 8);
    }
    static bool any(Mask mask) { return Halves(mask)[0] | Halves(mask)[1]; }
    template <char... WANTED> static Mask is_one_of(Vector bytes) { return ((bytes == uint8_t(WANTED)) | ...); }
};

const Kernel PORTABLE_KERNEL = {"portable", Classifier<Portable>::classify, ContentReader<Portable>::read};

} // namespace xfilter
