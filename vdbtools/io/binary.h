#pragma once

// What the readers and writers of binary formats share.

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstring>
#include <string>

namespace vdbtools {

static_assert(std::endian::native == std::endian::little);

template <class T>
T loadAs(const char* from, bool bigEndian = false) {
    std::array<char, sizeof(T)> bytes;
    std::memcpy(bytes.data(), from, sizeof(T));
    if (bigEndian) std::reverse(bytes.begin(), bytes.end());
    return std::bit_cast<T>(bytes);
}

/// Stores a value and moves past it.
template <class T>
void put(char*& to, T value) {
    std::memcpy(to, &value, sizeof(T));
    to += sizeof(T);
}

template <class T>
std::string bytesOf(T value) {
    const auto bytes = std::bit_cast<std::array<char, sizeof(T)>>(value);
    return {bytes.begin(), bytes.end()};
}

/// A type of number that a file's header names.
struct Scalar {
    char kind = 'F';       ///< 'I', 'U' or 'F': signed, unsigned or floating.
    std::size_t size = 4;  ///< 1, 2, 4 or 8 bytes.

    [[gnu::always_inline]] double load(const char* from, bool bigEndian = false) const {
        if (kind == 'F') return size == 4 ? loadAs<float>(from, bigEndian) : loadAs<double>(from, bigEndian);
        switch (size) {
            case 1:
                return integer<std::uint8_t>(from, bigEndian);
            case 2:
                return integer<std::uint16_t>(from, bigEndian);
            case 4:
                return integer<std::uint32_t>(from, bigEndian);
            default:
                return integer<std::uint64_t>(from, bigEndian);
        }
    }

private:
    template <class Unsigned>
    double integer(const char* from, bool bigEndian) const {
        const auto bits = loadAs<Unsigned>(from, bigEndian);
        if (kind == 'U') return static_cast<double>(bits);
        return static_cast<double>(static_cast<std::make_signed_t<Unsigned>>(bits));
    }
};

}  // namespace vdbtools
