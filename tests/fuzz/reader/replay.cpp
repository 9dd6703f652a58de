// Checks agreement.h on documents from standard input, each after its length, where Python cannot run: under qemu.
// Prints the kernels, then for each document 1 if it was accepted.
#include <iostream>

#include "tests/fuzz/reader/agreement.h"

using namespace xfilter;

static size_t allocations_to_failure = 0;

void *operator new(size_t size) {
    if (allocations_to_failure && !--allocations_to_failure)
        throw std::bad_alloc();
    return std::malloc(size);
}
void operator delete(void *memory) noexcept { std::free(memory); }
void operator delete(void *memory, size_t) noexcept { std::free(memory); }

// Whichever allocation fails, the tape reads the next document right.
static void check_failed_allocations(Text document, const std::string &expected) {
    ReadingOptions options{MAX_DEPTH, SIZE_MAX};
    for (size_t nth = 1;; nth++) {
        Tape tape;
        try {
            allocations_to_failure = nth;
            read_plain(tape, document, options);
            for (Row row = 0; row < tape.size(); row++)
                tape.value(row), tape.markup(row), tape.line(row);
            tape.keep_only({});
            allocations_to_failure = 0;
            return;
        } catch (const std::bad_alloc &) {
            require(read_plain(tape, document, options) && description(tape) == expected,
                    "it is usable after bad_alloc");
        }
    }
}

int main() {
    size_t still_to_starve = 8;
    for (const Kernel *kernel : available_kernels())
        std::cout << kernel->name << ' ';
    for (size_t size; std::cin >> size && std::cin.ignore();) {
        std::string document(size, 0);
        std::cin.read(document.data(), size);
        auto reading = agreed_reading(document);
        std::cout << reading.has_value();
        if (reading && still_to_starve)
            still_to_starve--, check_failed_allocations(document, *reading);
    }
}
