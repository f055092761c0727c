#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <variant>

#include "vdbtools/core/context.h"
#include "vdbtools/core/geometry.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools {

struct ReadOptions {
    std::string columns{};  ///< Of a point table, such as "x,y,z,_,nx,ny,nz"; empty: work it out.
    std::string grid{};     ///< The name of the grid in a .vdb; empty: the obvious one.
    std::optional<double>
        isovalue{};  ///< Where a fog volume's surface is; by default half its greatest value.
};

using Shape = std::variant<Points, Mesh, Grid>;

/// Reads points, a mesh or a grid. The content decides the format, not the name. Meshes come welded.
/// @throws IoError, BadInput or TooLarge, with the file's name and the place.
Shape readShape(const std::filesystem::path& path, const ReadOptions& options = {},
                const Context& context = {});

}  // namespace vdbtools
