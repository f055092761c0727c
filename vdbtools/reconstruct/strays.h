#pragma once

#include "vdbtools/grid/grid.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/reconstruct/prepare.h"

namespace vdbtools::recon {

/// A voxel within each fragment or bubble that the scan does not vouch for. `mesh` is the grid's.
std::vector<Coord> findStrays(const Scan& scan, const Grid& grid, const Mesh& mesh, const Shells& shells);

/// The share of the measured sites that the grid's surface does not pass near, or that have less than a voxel
/// of material behind them.
double missedShare(const Scan& scan, const Grid& grid);

}  // namespace vdbtools::recon
