// Memory for the texts and sequences that an evaluation computes, with a limit on their size.
#pragma once

#include "xfilter/engines/tree/errors.h"
#include "xfilter/native/arena.h"
#include "xfilter/native/budget.h"

namespace xfilter::tree {

class Scratch : public Arena {
  public:
    size_t longest_text = SIZE_MAX, most_bytes = SIZE_MAX, budgeted_bytes = SIZE_MAX;

    // The limit on the whole is checked beforehand, so it may be passed by one allocation.
    template <class T> T *allocate(size_t count) {
        if (reserved_bytes() > std::min(most_bytes, budgeted_bytes)) [[unlikely]]
            run_out();
        return Arena::allocate<T>(count);
    }
    template <class T> std::span<const T> copy(std::span<const T> items) {
        T *copied = allocate<T>(items.size());
        std::copy(items.begin(), items.end(), copied);
        return {copied, items.size()};
    }
    Text copy(Text text) { return {copy(std::span<const char>(text)).data(), text.size()}; }

  private:
    [[noreturn, gnu::cold]] void run_out() const {
        if (budgeted_bytes < most_bytes)
            throw Overrun("ran out of memory");
        throw Overrun("ran out of memory: its values pass the limit of " + std::to_string(most_bytes >> 20) + " MB");
    }
};

// Gives up, at the end of its scope, all that was allocated in it.
class Temporary {
  public:
    explicit Temporary(Arena &arena) : arena(arena), mark(arena.mark()) {}
    Temporary(const Temporary &) = delete;
    ~Temporary() { arena.rewind(mark); }

  private:
    Arena &arena;
    Arena::Mark mark;
};

// A text that grows at the end of the scratch space. Nothing else may allocate there until it is finished.
class TextBuilder {
  public:
    TextBuilder(Scratch &scratch, size_t expected) : scratch(scratch) { grow(expected); }

    // Room for so many more bytes. `advance` says how many of them were written.
    char *room(size_t count) {
        if (size + count > capacity) [[unlikely]]
            grow(size + count);
        return bytes + size;
    }
    void advance(size_t count) { size += count; }
    void append(char byte) { *room(1) = byte, size++; }
    void append(Text text) { std::copy(text.begin(), text.end(), room(text.size())), size += text.size(); }
    Text finish() { return {scratch.shrink(bytes, size).data(), size}; }

  private:
    Scratch &scratch;
    char *bytes = nullptr;
    size_t size = 0, capacity = 0;

    void grow(size_t needed) {
        if (needed > scratch.longest_text)
            throw Overrun("ran out of memory: a computed text is longer than the limit of " +
                          std::to_string(scratch.longest_text >> 20) + " MB");
        size_t larger = std::min(std::max(needed, capacity * 2), scratch.longest_text);
        char *moved = scratch.allocate<char>(larger);
        std::copy_n(bytes, size, moved);
        bytes = moved, capacity = larger;
    }
};

} // namespace xfilter::tree
