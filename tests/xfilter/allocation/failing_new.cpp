// Preloaded in place of the C++ library's operator new, so that a test can make one allocation fail.
#include <cstdlib>
#include <new>

// Set through ctypes. The allocation that brings it to 0 fails.
extern "C" {
long allocations_left = 0;
}

void *operator new(std::size_t size) {
    void *memory = allocations_left && !--allocations_left ? nullptr : std::malloc(size ? size : 1);
    return memory ? memory : throw std::bad_alloc();
}
