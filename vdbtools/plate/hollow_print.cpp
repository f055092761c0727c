#include "vdbtools/plate/hollow_print.h"

#include <fmt/format.h>

#include "vdbtools/solid/boolean.h"

namespace vdbtools {

std::optional<Printable> hollowPrint(const BodyPtr& outer, const MeshSolidPtr& skin, const Lazy<Grid>& grid,
                                     const ShellOptions& options, const Context& context) {
    const auto cavitiesOn = [skin, options, context](const Lattice& lattice) {
        const Grid all = levelSetOf(
            *meshField(skin->triangles, {.voxelSize = lattice.voxelSize, .offset = -options.thickness}),
            lattice, context);
        return options.drains.empty() && holdsMaterial(all)
                   ? detail::drainableCavities(all, options.drainRadius, context)
                   : all;
    };
    if (2 * options.thickness >= skin->bounds().sizes().minCoeff()) return std::nullopt;
    // The cavity is hidden, so its voxels need be no finer than its wall and its drains ask.
    const double voxel =
        std::min({options.thickness / 4, options.drainRadius / 2, skin->bounds().sizes().maxCoeff() / 100});
    const Grid cavities = cavitiesOn(Lattice::around(skin->bounds(), voxel));
    if (!holdsMaterial(cavities)) return std::nullopt;

    const BodyPtr core = detail::closedMeshBody(std::make_shared<Mesh>(surfaceOf(cavities, context)));
    Printable printable{{combine(BooleanOp::Difference, {outer, core})}};
    printable.bodies[0]->shareEnvelopeOf(outer);
    printable.findings = [cavities] {
        return fmt::format(R"({{"voxel_size": {}, "active_voxels": {}}})", cavities.voxelSize(),
                           cavities.activeVoxelCount());
    };
    const auto drains = [cavities, skin, options](const DrainPose& pose, const Context& later) {
        Grid drained = cavities;
        return placeDrains(drained, *skin->triangles, options, later, pose);
    };
    const auto undrilled = [grid, cavitiesOn, context] {
        return boolean({*grid, cavitiesOn(latticeFor(*grid))}, {.op = BooleanOp::Difference}, context);
    };
    printable.drilling = {options.drainRadius, options.drains.empty(), drains, Lazy<Grid>::from(undrilled)};
    return printable;
}

}  // namespace vdbtools
