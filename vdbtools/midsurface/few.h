#pragma once

// GCC 12 sees a read past the end, that cannot happen, wherever a small vector is moved.
#pragma GCC diagnostic push
#ifndef __clang__
#pragma GCC diagnostic ignored "-Wstringop-overread"
#endif
#include <boost/container/small_vector.hpp>
#pragma GCC diagnostic pop

namespace vdbtools::medial {

/// A vector that seldom needs the heap.
template <class T>
using Few = boost::container::small_vector<T, 12>;

}  // namespace vdbtools::medial
