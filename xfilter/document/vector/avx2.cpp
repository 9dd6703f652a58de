// The kernel for x86 processors since 2013.
#if defined(__x86_64__)

#include <immintrin.h>

// Before the target changes: the linker could pick this file's copy of a shared inline function for everyone.
#include "xfilter/document/vector/kernel.h"

#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,bmi,bmi2"))), apply_to = function)
#else
#pragma GCC target("avx2,bmi,bmi2")
#endif

#include "xfilter/document/vector/classify.h"
#include "xfilter/document/vector/content.h"

namespace xfilter {

struct Avx2 {
    using Vector = uint8_t __attribute__((vector_size(32)));
    using Mask = decltype(Vector() == Vector());

    static uint32_t bits(Mask mask) { return _mm256_movemask_epi8(__m256i(mask)); }
    static bool any(Mask mask) { return bits(mask); }
    template <char... WANTED> static Mask is_one_of(Vector bytes) {
        static constexpr NibbleTable<32, WANTED...> TABLE;
        __m256i table = _mm256_loadu_si256(reinterpret_cast<const __m256i *>(TABLE.bytes));
        return Vector(_mm256_shuffle_epi8(table, __m256i(bytes))) == bytes;
    }
};

const Kernel AVX2_KERNEL = {"avx2", Classifier<Avx2>::classify, ContentReader<Avx2>::read};

} // namespace xfilter

#if defined(__clang__)
#pragma clang attribute pop
#endif

#endif
