// The index's large tables are probed at random. On ordinary pages nearly every probe would also miss the TLB.
#pragma once

#include <sys/mman.h>

#include <cstdint>
#include <memory>
#include <vector>

namespace xfilter {

template <class T> struct HugePages {
    using value_type = T;
    static constexpr size_t page = 2 << 20;

    HugePages() = default;
    template <class U> HugePages(const HugePages<U> &) {}
    bool operator==(const HugePages &) const { return true; }
    bool operator!=(const HugePages &) const { return false; }

    // AddressSanitizer guards only what comes from the heap.
    static bool is_mapped(size_t count) {
#if defined(MADV_HUGEPAGE) && !defined(__SANITIZE_ADDRESS__)
        return count * sizeof(T) >= page / 2;
#else
        return false;
#endif
    }
    static size_t mapped_bytes(size_t count) { return (count * sizeof(T) + page - 1) / page * page; }

    T *allocate(size_t count) {
        if (!is_mapped(count))
            return std::allocator<T>().allocate(count);
        size_t bytes = mapped_bytes(count);
        void *map = mmap(nullptr, bytes + page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (map == MAP_FAILED)
            throw std::bad_alloc();
        size_t before = -uintptr_t(map) % page;
        char *aligned = static_cast<char *>(map) + before;
        if (before)
            munmap(map, before);
        munmap(aligned + bytes, page - before);
#ifdef MADV_HUGEPAGE
        madvise(aligned, bytes, MADV_HUGEPAGE);
#endif
        return reinterpret_cast<T *>(aligned);
    }
    void deallocate(T *items, size_t count) {
        if (is_mapped(count))
            munmap(items, mapped_bytes(count));
        else
            std::allocator<T>().deallocate(items, count);
    }
};

template <class T> using Large = std::vector<T, HugePages<T>>;

} // namespace xfilter
