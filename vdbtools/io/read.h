#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <variant>

#include "vdbtools/branch/tubes.h"
#include "vdbtools/core/beams.h"
#include "vdbtools/core/context.h"
#include "vdbtools/core/image_volume.h"
#include "vdbtools/csg/scene.h"
#include "vdbtools/grid/grid_set.h"
#include "vdbtools/io/input_file.h"

namespace vdbtools {

struct ReadOptions {
    std::string columns{};  ///< Of a point table, such as "x,y,z,_,nx,ny,nz"; empty: work it out.
    std::string grid{};     ///< The name of the grid in a .vdb; empty: the obvious one.
    /// Where a fog volume's or an image's surface is; by default it is chosen.
    std::optional<double> isovalue{};
    std::optional<Vec3> spacing{};  ///< Between an image's samples, instead of what its file says.
    bool tubes = false;             ///< They are expected, so a table is SWC and not points.
};

/// A file as it is stored.
using Contents = std::variant<Points, Mesh, GridSet, ImageVolume, Scene, BeamModel, Tubes>;

/// The content decides the format, not the name. A folder is a stack of slices, and "-" is standard input.
/// Meshes come welded.
/// @throws IoError, BadInput or TooLarge, with the file's name and the place.
Contents readContents(const std::filesystem::path& path, const ReadOptions& options = {},
                      const Context& context = {});

Contents readContents(const InputFile& file, const ReadOptions& options = {});

/// A mesh as readContents() gives it: welded, and without the triangles that are not finite. Errors have that
/// name.
/// @throws BadInput
Mesh admitMesh(const Mesh& raw, const std::string& name, const Context& context = {});

using Shape = std::variant<Points, Mesh, Grid>;

/// The same, but of a .vdb or an image it gives the one solid, or the points, that it holds. Of a scene it
/// gives the sharp mesh, and of beams or tubes a grid.
Shape readShape(const std::filesystem::path& path, const ReadOptions& options = {},
                const Context& context = {});

/// The solid in a file, as a scene of one node. A mesh is healed, with a warning of its faults.
Scene readSolidNode(const std::filesystem::path& path, const ReadOptions& options, const Context& context);

}  // namespace vdbtools
