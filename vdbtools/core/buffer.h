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

}  // namespace vdbtools
