#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

namespace vdbtools {

/// A word whose bit i is `test(i)`. Going through bytes lets the compiler vectorise the tests.
template <class Test>
std::uint64_t bitsWhere(const Test& test) {
    std::array<std::uint8_t, 64> passed;
    for (int i = 0; i < 64; ++i) passed[i] = std::uint8_t{test(i)};
    std::uint64_t bits = 0;
    for (int first = 0; first < 64; first += 8) {
        std::uint64_t bytes = 0;
        std::memcpy(&bytes, &passed[first], 8);
        // The product gathers the low bit of each byte in the top byte.
        bits |= bytes * 0x0102'0408'1020'4080 >> 56 << first;
    }
    return bits;
}

namespace detail {

/// Calls `visit(index)` for each bit that is set, in rising order.
template <std::size_t Words, class Visit>
void forSetBits(const std::array<std::uint64_t, Words>& mask, const Visit& visit) {
    for (std::size_t word = 0; word < Words; ++word) {
        for (std::uint64_t bits = mask[word]; bits != 0; bits &= bits - 1)
            visit(64 * word + std::countr_zero(bits));
    }
}

}  // namespace detail

}  // namespace vdbtools
