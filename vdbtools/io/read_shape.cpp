#include <fmt/format.h>

#include "vdbtools/branch/branch.h"
#include "vdbtools/core/error.h"
#include "vdbtools/csg/model.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/io/read.h"
#include "vdbtools/solid/beam_solid.h"
#include "vdbtools/solid/image_solid.h"

namespace vdbtools {

Shape readShape(const std::filesystem::path& path, const ReadOptions& options, const Context& context) {
    Contents contents = readContents(path, options, context);
    if (auto* points = std::get_if<Points>(&contents)) return std::move(*points);
    if (auto* mesh = std::get_if<Mesh>(&contents)) return std::move(*mesh);
    try {
        if (const auto* scene = std::get_if<Scene>(&contents))
            return SceneModel(*scene, chooseVoxelSize(*scene, boundsOf(*scene, context), {}, context),
                              context)
                .mesh(context);
        if (const auto* model = std::get_if<BeamModel>(&contents))
            return voxelise(*model, Lattice::around(boundsOf(*model), chooseVoxelSize(*model)), context);
        if (const auto* tubes = std::get_if<Tubes>(&contents))
            return TubeSolid(*tubes, {}, context).grid(context);
        if (const auto* image = std::get_if<ImageVolume>(&contents))
            return solidOf(*image, {options.isovalue}, context);
        const GridSet& grids = std::get<GridSet>(contents);
        if (std::optional<Points> points = pointsIn(grids, options.grid, context)) return std::move(*points);
        return solidIn(grids, options.grid, options.isovalue, context).solid;
    } catch (const BadInput& error) {
        throw BadInput(fmt::format("{}: {}", path.string(), error.what()));
    }
}

Scene readSolidNode(const std::filesystem::path& path, const ReadOptions& options, const Context& context) {
    Context within = context;
    within.onStageEnd = nullptr;
    Shape shape = readShape(path, options, within);
    if (const auto* grid = std::get_if<Grid>(&shape)) return Scene(*grid);
    if (std::holds_alternative<Points>(shape))
        throw BadInput(path.string() +
                       " holds points, not a solid; 'vdbtools reconstruct' makes one from them");
    within.onWarning = [&](const std::string& message) { context.warn(path.string() + ": " + message); };
    const auto solid = std::make_shared<MeshSolid>(heal(std::move(std::get<Mesh>(shape)), {}, within));
    warnOfFaults(solid->faults, within);
    return Scene(solid);
}

}  // namespace vdbtools
