#pragma once

#include <span>
#include <string>

namespace vdbtools {

/// Appends at most the floats of a leaf of vectors as OpenVDB stores them with Blosc: a length, and a Blosc
/// frame of shuffled bytes in LZ4. Blosc's own encoder spends most of its time on so small an input clearing
/// tables, and searching the low bytes of distances, which are noise.
void appendBloscFloats(std::span<const float> values, std::string& bytes);

/// Whether a frame's header gives its true size, and `plainBytes` for its content. Blosc trusts both.
bool isBloscFrameOf(std::string_view frame, size_t plainBytes);

namespace detail {

/// Whether a frame whose header has been checked unpacks to just that many bytes.
/// @throws std::bad_alloc
bool unpackBlosc(const char* frame, void* plain, size_t plainBytes);

}  // namespace detail
}  // namespace vdbtools
