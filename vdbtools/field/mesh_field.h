#pragma once

#include "vdbtools/field/field.h"
#include "vdbtools/mesh/triangle_tree.h"

namespace vdbtools {

using TreePtr = std::shared_ptr<const TriangleTree>;

struct MeshFieldOptions {
    /// Of the grid that the field is for. Values within rounding of zero become zero, so that a face in a
    /// grid plane stays whole; this says how much may count as rounding.
    double voxelSize = 0;
    double offset = 0;    ///< Is taken from every distance, so that the solid grows. Not with a border.
    TreePtr border{};     ///< The edges at which the surface is open, if there are any.
    bool hollow = false;  ///< The triangles enclose nothing, and distances have no sign.
};

/// The exact distance to triangles that are wound outward, negative where their winding number exceeds a
/// half. Triangles within the solid count too: mendBand() removes their traces from a grid. With a border,
/// the values are no distances, and their zeros span the gaps as soap films would.
FieldPtr meshField(TreePtr triangles, const MeshFieldOptions& options);

}  // namespace vdbtools
