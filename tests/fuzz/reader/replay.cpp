// Checks agreement.h on documents from standard input, each after its length, where Python cannot run: under qemu.
// Prints the kernels, then for each document 1 if it was accepted.
#include <iostream>

#include "tests/fuzz/reader/agreement.h"

int main() {
    for (const xfilter::Kernel *kernel : xfilter::available_kernels())
        std::cout << kernel->name << ' ';
    for (size_t size; std::cin >> size && std::cin.ignore();) {
        std::string document(size, 0);
        std::cin.read(document.data(), size);
        std::cout << xfilter::agreed_reading(document).has_value();
    }
}
