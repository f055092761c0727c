#pragma once

#include <optional>
#include <string>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

struct ReadOptions {
    std::string columns{};  ///< Of a point table, such as "x,y,z,_,nx,ny,nz"; empty: work it out.
    std::string grid{};     ///< The name of the grid in a .vdb; empty: the obvious one.
    /// Where a fog volume's or an image's surface is; by default it is chosen.
    std::optional<double> isovalue{};
    std::optional<Vec3> spacing{};  ///< Between an image's samples, instead of what its file says.
    bool tubes = false;             ///< They are expected, so a table is centre lines and not points.
    double frame = 1;               ///< The value of `@Frame` in a scene's expressions.
    /// How far the triangles of STEP and IGES may lie from the faces, in millimetres; zero: by `chordShare`.
    double chordError = 0;
    double chordShare = 0;  ///< The same as a share of the longest side; zero: a ten-thousandth.
    std::string series{};   ///< Of DICOM: its number, description or UID; empty: the only one.
    /// If it is given, a VTK file is read as points with their arrays: its nodes, or else its cells' middles,
    /// if only the cells have the array of this name, which may be empty.
    std::optional<std::string> results{};
};

}  // namespace vdbtools
