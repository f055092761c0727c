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

/// The whole corners of those triangles that are faulty, or worse than `fair`.
Indices flawedCorners(const Seams& seams, const Indices& triangles, double fair) {
    Indices corners = concatenate(mapChunks<Indices>(triangles.size(), 4096, [&](Range chunk) {
        Indices found;
        for (const size_t i : chunk) {
            const Flaws flaws =
                seams.isRemoved(triangles[i]) ? Flaws() : flawsOfTriangle(seams, triangles[i]);
            if (flaws.faults == 0 && flaws.worst <= fair) continue;
            for (const std::uint32_t corner : seams.triangles[triangles[i]].corners) {
                if (seams.vertices[corner].whole) found.push_back(corner);
            }
        }
        return found;
    }));
    sortUnique(corners);
    return corners;
}

void mendAllFlaws(Seams& seams) {
    Indices suspects = indicesWhere(seams.triangles.size(), [](size_t /*triangle*/) { return true; });
    Indices flawed;
    for (int round = 0; round < 24 && !suspects.empty(); ++round) {
        // Once shapes have had their turn, only faults count.
        flawed = flawedCorners(seams, suspects, round < 2 ? kFairEnough : 0.3);
        // An edit changes no triangle but those of its vertex.
        suspects.clear();
        for (const std::uint32_t vertex : flawed)
            suspects.insert(suspects.end(), seams.vertices[vertex].fan.begin(),
                            seams.vertices[vertex].fan.end());
        sortUnique(suspects);
        if (!mendFlaws(seams, flawed, Urge::Mend) && !mendFlaws(seams, flawed, Urge::Force)) break;
    }
    if (std::getenv("SHARP_DEBUG")) {
        flawed = flawedCorners(seams, suspects, 10);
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

Bounds roughBounds(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                   const Context& context) {
    if (formula.cover != Cover::Mixed) return {};
    return boundsOf(draftMesh(formula, bounds, lattice, SharpScale::of(bounds, lattice.voxelSize), 0, context)
                        .mesh.vertices);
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
