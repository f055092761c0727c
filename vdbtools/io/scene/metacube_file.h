#pragma once

#include "vdbtools/metacube/metacubes.h"

namespace vdbtools {

class JsonValue;

/// A scene's `metacubes` node.
/// @throws BadInput
MetacubesPtr readMetacubes(const JsonValue& node);

/// A scene of that one node, with every key and an item to a line. It reads back to the same numbers.
std::string sceneTextOf(const MetacubeSet& metacubes);

}  // namespace vdbtools
