#pragma once

#include "vdbtools/grid/grid.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/reconstruct/prepare.h"

namespace vdbtools::recon {

/// How much of a shell has measured sites on it that face the same way. That of its parts adds up.
class Backing {
public:
    Backing() = default;
    Backing(const Scan& scan, const Lattice& lattice, const Mesh& mesh, const Indices& triangles);

    Backing& operator+=(const Backing& other);

    /// Whether that is enough to make it a real object.
    bool isEnough(double voxelSize) const;

private:
    size_t triangles_ = 0;
    // The area, the area that is backed, and the sites.
    Vec3 ofAll_ = Vec3::Zero();  ///< Only of a small shell.
    Vec3 ofSample_ = Vec3::Zero();
};

/// The end of a vertex's edge that is in material, or the other.
Coord voxelBeside(const Grid& grid, const Vec3& vertex, bool material);

/// A voxel within each fragment or bubble that the scan does not vouch for. `mesh` is the grid's.
std::vector<Coord> findStrays(const Scan& scan, const Grid& grid, const Mesh& mesh, const Shells& shells);

/// The share of the measured sites that the grid's surface does not pass near, or that have less than a voxel
/// of material behind them.
double missedShare(const Scan& scan, const Grid& grid);

}  // namespace vdbtools::recon
