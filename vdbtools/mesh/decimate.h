#pragma once

#include "vdbtools/core/context.h"
#include "vdbtools/core/geometry.h"

namespace vdbtools {

struct DecimateOptions {
    double maxError = 0;  ///< World units.

    /// Corners stay, creases only lose vertices along their length, and no vertex moves.
    bool keepCreases = false;
};

/// Fewer triangles for a welded mesh. Every point of either surface is within `maxError` of the other. The
/// topology stays: a closed manifold remains one, with its shells and its genus. Vertices on borders and at
/// non-manifold places stay where they are.
/// @throws InvalidArgument, BadInput if a corner is not a finite vertex, TooLarge
Mesh decimate(const Mesh& mesh, const DecimateOptions& options, const Context& context = {});

}  // namespace vdbtools
