#include "xfilter/document/vector/kernel.h"

#include <cstdlib>

namespace xfilter {

std::vector<const Kernel *> available_kernels() {
    std::vector<const Kernel *> kernels;
#if defined(__x86_64__)
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2"))
        kernels.push_back(&AVX2_KERNEL);
#elif defined(__aarch64__)
    kernels.push_back(&NEON_KERNEL);
#endif
    kernels.push_back(&PORTABLE_KERNEL);
    return kernels;
}

const Kernel &default_kernel() {
    static const Kernel *chosen = [] {
        std::vector<const Kernel *> kernels = available_kernels();
        const char *forced = std::getenv("XFILTER_KERNEL");
        for (const Kernel *kernel : kernels)
            if (forced && Text(forced) == kernel->name)
                return kernel;
        return kernels.front();
    }();
    return *chosen;
}

} // namespace xfilter
