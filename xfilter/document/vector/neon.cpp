// The kernel for 64-bit ARM processors.
#if defined(__aarch64__)

#include <arm_neon.h>

#include "xfilter/document/vector/classify.h"
#include "xfilter/document/vector/content.h"

namespace xfilter {

struct Neon {
    using Vector = uint8_t __attribute__((vector_size(16)));
    using Mask = decltype(Vector() == Vector());

    static uint32_t bits(Mask mask) {
        uint8x16_t sums = vandq_u8(uint8x16_t(mask), vreinterpretq_u8_u64(vdupq_n_u64(0x8040201008040201)));
        for (int round = 0; round < 3; round++)
            sums = vpaddq_u8(sums, sums);
        return vgetq_lane_u16(vreinterpretq_u16_u8(sums), 0);
    }
    static bool any(Mask mask) { return vmaxvq_u32(uint32x4_t(mask)); }
    template <char... WANTED> static Mask is_one_of(Vector bytes) {
        static constexpr NibbleTable<16, WANTED...> TABLE;
        return Vector(vqtbl1q_u8(vld1q_u8(TABLE.bytes), uint8x16_t(bytes & 15))) == bytes;
    }
};

const Kernel NEON_KERNEL = {"neon", Classifier<Neon>::classify, ContentReader<Neon>::read};

} // namespace xfilter

#endif
