#pragma once

#include <nlohmann/json.hpp>

#include "vdbtools/core/context.h"
#include "vdbtools/core/image_volume.h"
#include "vdbtools/grid/grid_set.h"
#include "vdbtools/io/print_formats.h"
#include "vdbtools/io/shell_formats.h"
#include "vdbtools/mesh/quad_mesh.h"
#include "vdbtools/metacube/metacubes.h"

namespace vdbtools::ops {

using Report = nlohmann::ordered_json;

/// As JSON on one line. Bytes that are not UTF-8, which file names may have, are replaced.
inline std::string textOf(const Report& report) {
    return report.dump(-1, ' ', false, Report::error_handler_t::replace);
}

/// Solids as prints take them.
struct Printable {
    std::vector<BodyPtr> bodies;
    std::vector<Material> materials{};
    std::function<float(const Vec3&)> mixture{};
    std::optional<double> voxelSize{};       ///< If they are grids.
    std::shared_ptr<const Report> report{};  ///< What is known once they have been drawn.
    /// Instead of drawing them, for a single output.
    std::function<SliceReport(LayerSink&)> drawnElsewhere{};

    Bounds bounds() const;
};

/// A shell model, for the outputs that show its thickness.
struct ShellProduct {
    std::shared_ptr<const ShellModel> model;
    ShellFileOptions options;
};

/// What an operator has made, in the forms that exist so far. Each output takes the form that suits it best,
/// and others are made from these when they are first asked for.
struct Product {
    std::optional<Grid> grid{};
    std::function<Grid()> makeGrid{};  ///< Instead of `grid`, where most outputs will not need one.
    std::optional<Mesh> mesh{};
    std::function<Grid(const Mesh&)> gridOfMesh{};  ///< The same, where it is made from `mesh`.
    std::optional<QuadMesh> quads{};
    std::optional<Points> points{};
    std::function<GridSet()> grids{};      ///< All that a .vdb is to hold, instead of the solid alone.
    std::function<ImageVolume()> image{};  ///< Values for an image, instead of the solid's.
    /// A .vdb gets them as named grids, and a mesh or an image as numbered files.
    std::vector<Grid> parts{};
    std::optional<BeamModel> beams{};  ///< For the formats that hold them.
    std::optional<ShellProduct> shell{};
    /// Pictures trace them, their raw density is the fog, and a .json holds them.
    std::optional<PlacedMetacubes> metacubes{};
    std::function<Printable()> makePrintable{};  ///< Where there is a better way than through the grid.

    /// @throws BadInput if there is none.
    const Grid& solid();

    /// @throws EmptyResult
    const Mesh& surface(const Context& context);

    /// @throws BadInput if it is no solid.
    Printable printable(const Context& context);
};

}  // namespace vdbtools::ops
