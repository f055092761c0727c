#pragma once

#include "vdbtools/csg/scene.h"

namespace vdbtools {

/// What can be said of a scene without meshing it.
struct Extent {
    Bounds bounds;          ///< Holds the solid. It may be empty, or infinite.
    bool tight = true;      ///< Nothing smaller would.
    std::string endless{};  ///< If it is infinite, the place of a half-space that makes it so.
    double area = 0;        ///< Roughly, of all primitives.
    double thinnest = std::numeric_limits<double>::infinity();       ///< Primitive or shell.
    double thinnestRound = std::numeric_limits<double>::infinity();  ///< Of those with no flat sides.
    double smallest = std::numeric_limits<double>::infinity();       ///< Longest side of a primitive.
    bool implicit = false;  ///< It has an expression, which a rough mesh may miss or mangle.
};

Extent extentOf(const Scene& scene);

/// The same, of a scene that can be meshed.
/// @throws BadInput if it has no end; EmptyResult if its parts plainly have nothing in common.
Extent finiteExtentOf(const Scene& scene);

}  // namespace vdbtools
