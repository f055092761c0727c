// After Park, Lee, Park and Min, "Polygonisation of ellipsoid CSG". docs/sharp.md has the method.

#include "vdbtools/sharp/polygonise.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/sharp/finishing.h"
#include "vdbtools/sharp/own_creases.h"
#include "vdbtools/sharp/tidying.h"

namespace vdbtools {
namespace {

double requireRoomForBlocks(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                            const Context& context) {
    constexpr double kBlockBytes = 7000;
    const double blocks = estimateRasterise(*formulaField(formula, bounds),
                                            {.voxelSize = lattice.voxelSize, .origin = lattice.origin})
                              .leaves;
    context.requireMemory(kBlockBytes * blocks,
                          fmt::format("a sharp mesh of voxel size {:.3g}", lattice.voxelSize),
                          "choose larger voxels");
    return blocks;
}

/// Blocks are passed over where distances rule the surface out. Distances that jump, as those to a mesh that
/// crosses itself may, can so leave holes, on which no edit could work.
void requireClosed(const Mesh& draft, double voxelSize) {
    // A checksum of the edges, in which each cancels its twin.
    const std::uint64_t unpaired = sumOver(draft.triangles.size(), std::uint64_t{0}, [&](size_t i) {
        const Eigen::Vector<std::uint64_t, 3> t = draft.triangles[i].cast<std::uint64_t>();
        return (t[0] - t[1]) * (t[1] - t[2]) * (t[2] - t[0]);
    });
    if (unpaired == 0) return;
    throw BadInput(
        fmt::format("a blend or an offset of a mesh cannot be followed in voxels of {:.4g}, because parts of "
                    "that mesh are far thinner; choose smaller voxels, or repair the mesh first",
                    voxelSize));
}

struct MeshAttempt {
    Mesh mesh;
    size_t specks;   ///< That were left out.
    size_t tangled;  ///< Triangles that cross others.
    Vec3 tangle;     ///< A corner of one of those.
};

MeshAttempt attemptMesh(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                        const SharpScale& scale, double blocks, const Context& context) {
    Draft draft = detail::leanDraft(formula, bounds, lattice, scale, blocks, context);
    requireClosed(draft.mesh, lattice.voxelSize);

    Stage stage(context, "creases");
    Seams seams(draft, scale, context);
    stage.advance(0.2);
    closeSteps(seams);
    thinOut(seams, 0.25);
    const size_t known = seams.vertices.size();
    findOwnCreases(seams, stage);
    findTips(seams);
    stage.advance(0.3);
    if (seams.vertices.size() > known) {
        for (const double reach : {0.02, 0.3}) thinOut(seams, reach);
    }
    thinOut(seams, 0.6);
    stage.advance(0.2);
    mendAllFlaws(seams);
    const size_t loose = dropSpecks(seams);
    const auto [tangled, cutOff] = finishSeams(seams, context);
    const Vec3 tangle =
        tangled.empty() ? Vec3::Zero() : seams.vertices[seams.triangles[tangled[0]].corners[0]].at;
    return {seams.finish(), loose + cutOff, tangled.size(), tangle};
}

}  // namespace

Lattice sharpLattice(const Bounds& bounds, double voxelSize) {
    Lattice lattice = Lattice::around(bounds, voxelSize);
    lattice.origin += voxelSize * Vec3(0.4673, 0.5419, 0.4382);
    return lattice;
}

Bounds roughBounds(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                   const Context& context) {
    if (formula.cover != Cover::Mixed) return {};
    return boundsOf(draftMesh(formula, bounds, lattice, SharpScale::of(bounds, lattice.voxelSize), 0, context)
                        .mesh.vertices);
}

Mesh polygonise(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                const Context& context) {
    if (formula.cover != Cover::Mixed) return {};
    SharpScale scale = SharpScale::of(bounds, lattice.voxelSize);
    const double blocks = requireRoomForBlocks(formula, bounds, lattice, context);
    MeshAttempt best = attemptMesh(formula, bounds, lattice, scale, blocks, context);
    // Full cuts give the untangler more vertices to work with. Many crossings come from the shape itself.
    constexpr size_t kFewCrossings = 16;
    if (best.tangled > 0 && best.tangled <= kFewCrossings) {
        scale.quickCuts = false;
        MeshAttempt other = attemptMesh(formula, bounds, lattice, scale, blocks, context);
        if (other.tangled < best.tangled) best = std::move(other);
    }
    if (best.specks > 0) {
        context.warn(fmt::format("left out {} smaller than a voxel of {:.4g}; smaller voxels would keep more",
                                 counted(best.specks, "speck"), scale.voxel));
    }
    if (best.tangled > 0) {
        context.warn(fmt::format(
            "{} triangles cross or touch where surfaces are far less than a voxel apart, as near ({:.4g})",
            best.tangled, fmt::join(best.tangle, ", ")));
    }
    return std::move(best.mesh);
}

}  // namespace vdbtools
