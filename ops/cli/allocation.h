#pragma once

namespace vdbtools::cli {

/// Puts small blocks, such as leaves, on huge pages too, and keeps freed memory for reuse. Each thread then
/// holds a few megabytes more and reserves 64, so it is not for a process whose memory is rationed.
void useHugeHeaps();

}  // namespace vdbtools::cli
