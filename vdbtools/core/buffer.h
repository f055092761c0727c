#pragma once

#include <memory>
#include <vector>

namespace vdbtools {

template <class T>
struct UninitialisedAllocator : std::allocator<T> {
    template <class U>
    void construct(U* place) {
        ::new (static_cast<void*>(place)) U;
    }
    template <class U, class Value>
    void construct(U* place, Value&& value) {
        ::new (static_cast<void*>(place)) U(std::forward<Value>(value));
    }
};

/// A vector whose new numbers are not zeroed, so that the threads that fill it share its page faults.
template <class T>
using Buffer = std::vector<T, UninitialisedAllocator<T>>;

namespace detail {

/// Room for that many numbers in a buffer that only grows. It starts on a cache line, so no vector straddles
/// two.
inline double* alignedScratch(Buffer<double>& buffer, std::size_t count) {
    constexpr std::size_t kLine = 64;
    if (buffer.size() < count + kLine) buffer.resize(count + kLine);
    void* start = buffer.data();
    std::size_t room = kLine * sizeof(double);
    return static_cast<double*>(std::align(kLine, kLine, start, room));
}

}  // namespace detail

}  // namespace vdbtools
