#pragma once

// The steps that make a level set, each for a box of it at a time. A step asks the one before it for as much
// more as it reads, so the values are bit for bit those of the whole.

#include "vdbtools/field/field.h"
#include "vdbtools/grid/edit.h"
#include "vdbtools/grid/mend.h"

namespace vdbtools {

/// Gives a grid that is right within a box of whole leaves. Beyond that it may hold anything.
using GridWindow = std::function<Grid(const CoordBox& voxels, const Context& context)>;

inline CoordBox withHalo(const CoordBox& voxels, int leaves) {
    return {voxels.min().array() - kLeafSize * leaves, voxels.max().array() + kLeafSize * leaves};
}

/// With the leaves that hold the far corners of its last cells.
inline CoordBox withFarSides(const CoordBox& voxels) {
    return {voxels.min(), voxels.max().array() + kLeafSize};
}

inline Bounds regionOf(const CoordBox& voxels, const Lattice& lattice) {
    return {lattice.position(voxels.min()), lattice.position(voxels.max())};
}

/// As rasteriseOn().
GridWindow rasterisedWindow(FieldPtr field, const Lattice& lattice);

/// As mendBand().
GridWindow mendedWindow(GridWindow source, const MendOptions& options = {});

/// As levelSetOf().
inline GridWindow levelSetWindow(FieldPtr field, const Lattice& lattice) {
    return mendedWindow(rasterisedWindow(std::move(field), lattice));
}

/// As redistance().
GridWindow redistancedWindow(GridWindow source);

/// It keeps its last grid, for boxes within that. It serves one caller at a time.
GridWindow rememberedWindow(GridWindow source);

/// As gridField(), for boxes that touch `known`, where the grid is right. `bounds` are those of the whole.
FieldPtr windowField(const Grid& window, const CoordBox& known, const Bounds& bounds);

class GridBuilder;

/// Adds what a level set holds in a box of whole leaves.
void addPart(const Grid& solid, const CoordBox& voxels, GridBuilder& builder);

/// That alone.
Grid cropped(const Grid& solid, const CoordBox& voxels);

}  // namespace vdbtools
