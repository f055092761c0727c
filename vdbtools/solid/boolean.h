#pragma once

#include "vdbtools/field/combine.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {

// Solids may have any transforms. A result has the lattice of the finest.

namespace detail {

/// Voxel sizes that differ only by a float's rounding count as equal.
inline bool isFiner(double voxelSize, double other) {
    return voxelSize < 0.9999 * other;
}

}  // namespace detail

/// `solids` is not empty. Of equally fine ones, the first wins.
Lattice finestLattice(const std::vector<Grid>& solids);

struct BooleanOptions {
    BooleanOp op = BooleanOp::Union;
    double blend = 0;  ///< The radius of a round seam, in world units.
};

/// @throws EmptyResult
Grid boolean(const std::vector<Grid>& solids, const BooleanOptions& options, const Context& context = {});

struct ClipOptions {
    std::optional<Bounds> box{};                          ///< Keep what is in this,
    std::optional<Eigen::Hyperplane<double, 3>> plane{};  ///< and behind this.
    bool invert = false;                                  ///< Remove that instead.
};

/// The box, and what is behind the plane, for a solid with those bounds.
FieldPtr clipRegion(const ClipOptions& options, const Bounds& solid);

/// The cut is closed.
/// @throws EmptyResult
Grid clip(const Grid& solid, const ClipOptions& options, const Context& context = {});

struct MorphOptions {
    double amount = 0.5;  ///< From 0, the first solid, to 1.
    bool align = false;   ///< First move both to the centre of mass that is that far between theirs.
};

/// The solid whose distances are between those of two others.
/// @throws EmptyResult
Grid morph(const Grid& from, const Grid& to, const MorphOptions& options, const Context& context = {});

}  // namespace vdbtools
