#pragma once

#include <array>
#include <cstdint>

#include "vdbtools/grid/lattice.h"

namespace vdbtools {

/// The topology of a small cube of voxels, connected as the mesher connects them.
class BitCube {
public:
    static constexpr int kSide = 13;

    /// `at` is from 0 to kSide - 1 on each axis.
    void setInside(const Coord& at) { material_[at.x() + 2][at.y() + 2] |= 2U << at.z(); }

    struct Topology {
        int loops;           ///< Independent ones within the material, and within the space.
        int materialPieces;  ///< That reach the cube's border.
        int spacePieces;
    };

    Topology topology() const;

    /// A bit for each z. Round the cube is a layer of padding, and round that an empty margin.
    using Rows = std::array<std::array<std::uint16_t, kSide + 4>, kSide + 4>;

private:
    Rows material_{};
};

}  // namespace vdbtools
