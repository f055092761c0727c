#pragma once

// Deprecated: readModel() in io/formats.h also reads attributes.

#include <variant>

#include "vdbtools/branch/tubes.h"
#include "vdbtools/core/beams.h"
#include "vdbtools/core/image_volume.h"
#include "vdbtools/grid/grid_set.h"
#include "vdbtools/io/read_options.h"
#include "vdbtools/io/scene/scene_file.h"

namespace vdbtools {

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

}  // namespace vdbtools
