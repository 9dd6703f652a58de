#include "xfilter/native/hash.h"

#include <cstdlib>

namespace xfilter {

// The loader puts the C library at a random address, which every module sees alike.
const uint64_t HASH_SEED = mix(0x2D358DCCAA6C78A5, reinterpret_cast<uintptr_t>(&std::abort));

} // namespace xfilter
