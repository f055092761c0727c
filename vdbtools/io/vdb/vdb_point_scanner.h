#pragma once

#include <functional>

#include "vdbtools/io/vdb/vdb_scanner.h"

namespace vdbtools {

/// The bytes that one value of a point attribute takes, from the names of its type and its codec.
using AttributeSize = std::function<size_t(const std::string& type, const std::string& codec)>;

/// Moves past all that follows the topology of a grid of points. Returns what that takes in memory.
/// @throws BadInput
double scanPointLeaves(VdbScanner& scanner, size_t leafCount, const AttributeSize& sizeOf);

}  // namespace vdbtools
