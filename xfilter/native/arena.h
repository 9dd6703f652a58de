// Memory for plain data that is all given up at once. What it hands out never moves.
#pragma once

#include <algorithm>
#include <memory>
#include <type_traits>
#include <vector>

#include "xfilter/native/base.h"

namespace xfilter {

class Arena {
  public:
    struct Mark {
        size_t blocks;
        char *next, *end;
    };

    // Uninitialised.
    template <class T> T *allocate(size_t count) {
        static_assert(std::is_trivially_destructible_v<T> && alignof(T) <= 8);
        size_t bytes = (count * sizeof(T) + 7) & ~size_t(7);
        if (bytes > size_t(end - next)) [[unlikely]]
            next_block(bytes);
        next += bytes;
        return reinterpret_cast<T *>(next - bytes);
    }
    template <class T> T *make(const T &value) { return new (allocate<T>(1)) T(value); }
    template <class T> std::span<T> copy(std::span<const T> items) {
        T *copied = allocate<T>(items.size());
        std::copy(items.begin(), items.end(), copied);
        return {copied, items.size()};
    }
    Text copy(Text text) { return {copy(std::span<const char>(text)).data(), text.size()}; }

    // Keeps only the first `count` items of the latest allocation.
    template <class T> std::span<T> shrink(T *latest, size_t count) {
        next = reinterpret_cast<char *>(latest) + ((count * sizeof(T) + 7) & ~size_t(7));
        return {latest, count};
    }

    Mark mark() const { return {used, next, end}; }
    // Gives up all that was allocated since the mark. The blocks stay, for reuse.
    void rewind(Mark mark) noexcept { used = mark.blocks, next = mark.next, end = mark.end; }
    // Gives up everything, and returns to the system what an unusually large input took.
    void clear() noexcept {
        rewind({});
        while (reserved > KEPT_BYTES)
            reserved -= blocks.back().size, blocks.pop_back();
    }
    size_t reserved_bytes() const { return reserved; }

  private:
    static constexpr size_t FIRST_BYTES = 4096, LARGEST_STEP = 1 << 20, KEPT_BYTES = 4 << 20;
    struct Block {
        std::unique_ptr<char[]> bytes;
        size_t size;
    };
    std::vector<Block> blocks;
    size_t used = 0, reserved = 0;
    char *next = nullptr, *end = nullptr;

    [[gnu::noinline]] void next_block(size_t bytes) {
        if (used == blocks.size())
            blocks.emplace_back();
        if (Block &block = blocks[used]; block.size < bytes) {
            size_t size = std::max(bytes, std::clamp(reserved, FIRST_BYTES, LARGEST_STEP));
            block.bytes.reset(new char[size]);
            reserved += size - block.size, block.size = size;
        }
        next = blocks[used].bytes.get(), end = next + blocks[used].size;
        used++;
    }
};

} // namespace xfilter
