#pragma once

#include <cstddef>

namespace vdbtools::cli {

/// Puts small blocks, such as leaves, on huge pages too, and keeps freed memory for reuse. Each thread then
/// holds a few megabytes more and reserves 64, so it is not for a process whose memory is rationed.
void useHugeHeaps();

/// From now on, an allocation that would take the process past this throws std::bad_alloc. Zero lifts the
/// limit. Returns the one before.
std::size_t limitMemory(std::size_t bytes);

}  // namespace vdbtools::cli
