// After Park, Lee, Park and Min, "Polygonisation of ellipsoid CSG". docs/sharp.md has the method.

#include "vdbtools/sharp/polygonise.h"

#include <fmt/format.h>

#include "vdbtools/core/text.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/sharp/finishing.h"
#include "vdbtools/sharp/own_creases.h"
#include "vdbtools/sharp/seam_edits.h"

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

/// Moves vertices into their neighbours, and so onto the creases, until no edge is under `reach` voxels.
void thinOut(Seams& seams, double reach) {
    seams.sweep(seams.roughVertices(),
                [&](std::uint32_t vertex) { mergeAway(seams, vertex, reach, Urge::Thin); });
}

/// Returns whether anything changed.
bool mendFlaws(Seams& seams, const Indices& flawed, Urge urge) {
    std::atomic<bool> changed = false;
    seams.sweep(flawed, [&](std::uint32_t vertex) {
        const Flaws flaws = flawsOfFan(seams, vertex);
        if (flaws.faults == 0 && (urge == Urge::Force || flaws.worst <= kFairEnough)) return;
        if (flipAround(seams, vertex) || mergeAway(seams, vertex, 3, urge) || relax(seams, vertex))
            changed = true;
    });
    return changed;
}

void mendAllFlaws(Seams& seams) {
    Indices flawed = indicesWhere(seams.vertices.size(), [&](size_t i) { return seams.vertices[i].whole; });
    // Once shapes have had their turn, only faults count.
    const auto narrowDown = [&](double fair) {
        flawed = indicesWhere(seams.vertices.size(), [&](size_t i) {
            const Flaws flaws =
                seams.vertices[i].whole ? flawsOfFan(seams, static_cast<std::uint32_t>(i)) : Flaws();
            return flaws.faults > 0 || flaws.worst > fair;
        });
    };
    for (int round = 0; round < 24; ++round) {
        narrowDown(round < 2 ? kFairEnough : 0.3);
        if (!mendFlaws(seams, flawed, Urge::Mend) && !mendFlaws(seams, flawed, Urge::Force)) break;
    }
    if (std::getenv("SHARP_DEBUG")) {
        narrowDown(10);
        size_t adrift = 0;
        for (auto i : flawed) adrift += seams.vertices[i].adrift;
        fmt::print(stderr, "seam {} faulty {} adrift {}\n", seams.vertices.size(), flawed.size(), adrift);
        for (size_t k = 0; k < std::min<size_t>(flawed.size(), atoi(std::getenv("SHARP_DEBUG"))); ++k) {
            const SeamVertex& v = seams.vertices[flawed[k]];
            const Vec3 p = v.at / seams.scale.voxel;
            fmt::print(stderr, "  {} {:.4f} {:.4f} {:.4f} {} ring {}:", flawed[k], p.x(), p.y(), p.z(),
                       v.adrift, fmt::join(seams.ringOf(flawed[k]), ","));
            for (auto& s : v.sides)
                fmt::print(stderr, " {}{}({:.2f} {:.2f} {:.2f})", s.face->id, s.firm ? "" : "~", s.normal.x(),
                           s.normal.y(), s.normal.z());
            fmt::print(stderr, "\n");
        }
    }
}

}  // namespace

Lattice sharpLattice(const Bounds& bounds, double voxelSize) {
    Lattice lattice = Lattice::around(bounds, voxelSize);
    lattice.origin += voxelSize * Vec3(0.4673, 0.5419, 0.4382);
    return lattice;
}

Mesh polygonise(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                const Context& context) {
    if (formula.cover != Cover::Mixed) return {};
    const SharpScale scale = SharpScale::of(bounds, lattice.voxelSize);
    const double blocks = requireRoomForBlocks(formula, bounds, lattice, context);
    Draft draft = draftMesh(formula, bounds, lattice, scale, blocks, context);

    Stage stage(context, "creases");
    Seams seams(draft, scale, context);
    stage.advance(0.2);
    thinOut(seams, 0.25);
    if (!std::getenv("NOOWN")) findOwnCreases(seams, stage);
    findTips(seams);
    stage.advance(0.3);
    for (const double reach : {0.02, 0.3, 0.6}) thinOut(seams, reach);
    stage.advance(0.2);
    mendAllFlaws(seams);
    if (const size_t specks = dropSpecks(seams); specks > 0) {
        context.warn(fmt::format("left out {} smaller than a voxel of {:.4g}; smaller voxels would keep more",
                                 counted(specks, "speck"), scale.voxel));
    }
    if (const Indices tangled = finishSeams(seams, context); !tangled.empty()) {
        const Vec3& place = seams.vertices[seams.triangles[tangled[0]].corners[0]].at;
        context.warn(
            fmt::format("{} triangles cross where surfaces are far less than a voxel apart, as near ({:.4g})",
                        tangled.size(), fmt::join(place, ", ")));
    }
    return seams.finish();
}

}  // namespace vdbtools
