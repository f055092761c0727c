#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/repair/orient.h"

namespace vdbtools::mend {

/// Turns round the shells that are inside out and lie in no other, with all that they contain. One that is
/// wound against the shell round it stays a cavity. Returns how many were turned. The triangles from `given`
/// on are caps, which say nothing of where a shell lies.
size_t turnOutermostShells(Mesh& mesh, const Patches& shells, size_t given, const Context& context);

/// What a patch encloses, as seen from its middle, and how open it is.
struct PatchShape {
    double area = 0;
    double volume = 0;
    Vec3 opening = Vec3::Zero();  ///< The sum of area times normal: zero if it is closed.
};

std::vector<PatchShape> shapesOf(const Mesh& mesh, const Patches& patches);

}  // namespace vdbtools::mend
