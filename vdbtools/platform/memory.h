#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace vdbtools {

/// Bytes that this process holds now.
double residentMemory();

/// Gives what has been freed back to the system, so that it no longer counts as held.
void releaseFreeMemory();

/// Bytes of addresses that it has taken, which include its libraries and what threads have reserved.
double mappedMemory();

/// What `ulimit -v` allows, in bytes, or infinity.
double addressLimit();

/// The least of the machine's memory, the container's limit and the address-space limit, in bytes.
double systemMemoryLimit();

/// Such as "1.5 GiB".
std::string formatBytes(double bytes);

/// Reads "4G", "512MiB", "1.5 gb" or a plain number of bytes. Units are powers of 1024.
/// @throws InvalidArgument
std::size_t parseBytes(std::string_view text);

}  // namespace vdbtools
