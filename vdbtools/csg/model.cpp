#include "vdbtools/csg/model.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/csg/assembly.h"
#include "vdbtools/csg/compile.h"
#include "vdbtools/csg/extent.h"
#include "vdbtools/csg/true_distances.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/sharp/polygonise.h"
#include "vdbtools/solid/fineness.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {
namespace {

constexpr double kRoughResolution = 40;

Bounds roughMeshBounds(const Scene& scene, const Bounds& bounds, double voxel, const Context& context) {
    const Lattice lattice = sharpLattice(bounds, voxel);
    const Formula formula = compile(scene, {bounds, lattice, voxel}, context);
    return roughBounds(formula, bounds, lattice, context);
}

/// Whether a rough mesh may tell more than the extent does. That of many primitives is all creases, and such
/// scenes seldom lose their outer parts.
bool isWorthRoughing(const Scene& scene, const Extent& extent) {
    constexpr size_t kMostPrimitives = 300;
    return !extent.implicit && !extent.tight && scene.primitives() <= kMostPrimitives;
}

/// The walls that differences leave are thinner than any primitive, so they are measured on a rough mesh.
Widths wallsOf(const Scene& scene, double roughVoxel, const Context& context) {
    const Extent extent = extentOf(scene);
    if (!isWorthRoughing(scene, extent)) return {};
    const Context silent = context.silenced();
    const Lattice lattice = sharpLattice(extent.bounds, roughVoxel);
    const Formula formula = compile(scene, {extent.bounds, lattice, roughVoxel}, silent);
    try {
        Mesh rough = polygonise(formula, extent.bounds, lattice, silent);
        return rough.triangles.empty() ? Widths() : finenessOf(meshSolidOf(std::move(rough), silent)).walls;
    } catch (const TooLarge&) {
        return {};  // A rough voxel may hold more faces than the mesher takes.
    } catch (const BadInput&) {
        return {};  // Or be too coarse for a mesh that is blended.
    }
}

/// The field of a scene that is metacubes alone, if it changes slowly from voxel to voxel. That gives its
/// zeros well enough, and far sooner than a mesh.
FieldPtr gentleDensityOf(const Scene& scene, const Lattice& lattice) {
    const std::optional<PlacedMetacubes> metacubes = metacubesOf(scene);
    const bool gentle = metacubes && metacubes->set->leastFieldRadius() * stretchOf(metacubes->map).low >=
                                         3 * lattice.voxelSize;
    return gentle ? metacubeField(*metacubes) : nullptr;
}

void warnOfThinWall(std::optional<double> wall, double voxelSize, const Context& context) {
    if (!wall) return;
    context.warn(
        fmt::format("a primitive or a wall is thinner than a voxel of {:.4g}, and the grid may lose or "
                    "pierce it; a voxel size of {:.4g} would keep it",
                    voxelSize, roundedDown(*wall / 2)));
}

FieldPtr assemblyFieldOn(const Scene& scene, const Lattice& lattice, const Context& context) {
    const detail::AssemblyField made = detail::fieldOfAssembly(scene, lattice, context);
    if (made.thinWall < 0.999 * lattice.voxelSize) warnOfThinWall(made.thinWall, lattice.voxelSize, context);
    return made.field;
}

Grid gridOfAssembly(const Scene& scene, const Lattice& lattice, const Context& context) {
    Grid grid = levelSetOf(*assemblyFieldOn(scene, lattice, context), lattice, context);
    if (holdsMaterial(grid)) return grid;
    throw EmptyResult(
        fmt::format("nothing is left at voxel size {:.4g}: the parts are thinner than that, or the "
                    "differences or intersections take everything away",
                    lattice.voxelSize));
}

Bounds roughAssemblyBounds(const Scene& scene, const Bounds& bounds, double voxel, const Context& context) {
    const Lattice lattice = Lattice::around(bounds, voxel / 2);
    const Grid grid = rasteriseOn(*detail::fieldOfAssembly(scene, lattice, context).field, lattice, context);
    return holdsMaterial(grid) ? surfaceBounds(grid) : Bounds();
}

}  // namespace

Bounds boundsOf(const Scene& scene, const Context& context) {
    const Extent extent = finiteExtentOf(scene);
    if (!isWorthRoughing(scene, extent)) return extent.bounds;
    const Stage stage(context, "bounds");
    const bool ofGrids = detail::isAssembly(scene) && detail::voxelSizeOfAssembly(scene);
    if (const auto exact = ofGrids ? detail::boundsOfAssembly(scene, context.silenced()) : std::nullopt)
        return *exact;
    double size = extent.bounds.sizes().maxCoeff();
    Bounds found;
    for (int round = 0; round < 3; ++round) {
        const double voxel = size / kRoughResolution;
        found = (ofGrids ? roughAssemblyBounds : roughMeshBounds)(scene, extent.bounds, voxel,
                                                                  context.silenced());
        const double last = std::exchange(size, found.isEmpty() ? size / 3 : found.sizes().maxCoeff());
        if (size > last / 2) break;
    }
    const bool smaller =
        !found.isEmpty() && found.sizes().maxCoeff() < 0.99 * extent.bounds.sizes().maxCoeff();
    return smaller ? found : extent.bounds;
}

double chooseVoxelSize(const Scene& scene, const Bounds& bounds, std::optional<double> feature,
                       const Context& context) {
    if (const auto own = detail::isAssembly(scene) ? detail::voxelSizeOfAssembly(scene) : std::nullopt)
        return *own;
    const Extent extent = extentOf(scene);
    const double wanted =
        std::min({extent.thinnest / 2.5, extent.thinnestRound / 8, feature.value_or(extent.thinnest) / 2.5});
    const double usual = affordableVoxelSize(wanted, bounds, extent.area);
    const double wall = wallsOf(scene, bounds.sizes().maxCoeff() / kRoughResolution, context).below(0.05);
    // A wall that no affordable voxel keeps is not worth a finer one.
    const double forWalls = affordableVoxelSize(std::min(wanted, wall / 2), bounds, extent.area);
    return forWalls < wall ? forWalls : usual;
}

std::optional<PlacedMetacubes> metacubesOf(const Scene& scene) {
    if (const auto* set = std::get_if<MetacubesPtr>(&scene.node())) return PlacedMetacubes{*set};
    const auto* node = std::get_if<Placement>(&scene.node());
    std::optional<PlacedMetacubes> inner = node != nullptr ? metacubesOf(node->child) : std::nullopt;
    if (inner) inner->map = node->map * inner->map;
    return inner;
}

SceneModel::SceneModel(const Scene& scene, double voxelSize, const Context& context) : scene_(scene) {
    checkVoxelSize(voxelSize);
    const Extent extent = finiteExtentOf(scene);
    bounds_ = extent.bounds;
    thinnest_ = extent.thinnest;

    lattice_ = sharpLattice(bounds_, voxelSize);
    const double innerVoxel = std::clamp(bounds_.sizes().maxCoeff() / 128, voxelSize / 4, voxelSize);
    const Stage stage(context, "compile");
    Context inner = context.silenced();
    inner.onWarning = context.onWarning;
    formula_ = compile(scene, {bounds_, lattice_, innerVoxel}, inner);
    if (extent.smallest < 2 * voxelSize) {
        context.warn(fmt::format(
            "a primitive is only {:.2g} voxels across, and may be lost; a voxel size of {:.4g} would keep it",
            extent.smallest / voxelSize, roundedDown(extent.smallest / 4)));
    } else if (extent.thinnestRound < 1.5 * voxelSize) {
        context.warn(
            fmt::format("a round primitive is only {:.2g} voxels thick, and will be rough or lost; a voxel "
                        "size of {:.4g} would keep it",
                        extent.thinnestRound / voxelSize, roundedDown(extent.thinnestRound / 4)));
    } else if (thinnest_ < voxelSize && std::ranges::any_of(formula_.faces, &Face::hasCreases)) {
        context.warn(fmt::format(
            "a wall is only {:.2g} voxels thick, and may be pierced; a voxel size of {:.4g} would keep it",
            thinnest_ / voxelSize, roundedDown(thinnest_ / 1.5)));
    }
}

Mesh SceneModel::mesh(const Context& context) const {
    Mesh mesh = polygonise(formula_, bounds_, lattice_, context);
    if (!mesh.triangles.empty()) return mesh;
    const double finest = std::min(thinnest_, bounds_.sizes().maxCoeff() / 4);
    if (finest < 2 * lattice_.voxelSize) {
        throw EmptyResult(
            fmt::format("nothing is left at voxel size {:.4g}, because the solid is thinner than that; try "
                        "{:.4g} or less",
                        lattice_.voxelSize, roundedDown(finest / 4)));
    }
    if (hasExpression())
        throw EmptyResult("there is no solid, because the expression leaves nothing within its bounds");
    throw EmptyResult(
        "nothing is left, because the differences, intersections or offsets take everything away");
}

bool SceneModel::hasExpression() const {
    return std::ranges::any_of(formula_.faces, &Face::isBatched);
}

bool SceneModel::needsMesh() const {
    constexpr double kMostLeaves = 100'000;
    if (hasExpression() || detail::isAssembly(scene_)) return false;
    const double leavesInBounds = (bounds_.sizes().array() / (kLeafSize * lattice_.voxelSize) + 2).prod();
    return leavesInBounds < kMostLeaves || std::ranges::any_of(formula_.faces, &Face::isSampled) ||
           estimateRasterise(*field(), {.voxelSize = lattice_.voxelSize}).leaves < kMostLeaves;
}

std::optional<double> SceneModel::thinWall(double voxelSize, const Context& context) const {
    if (thinnest_ < 0.999 * voxelSize) return thinnest_;
    const double roughVoxel =
        std::clamp(bounds_.sizes().maxCoeff() / kRoughResolution, voxelSize, 16 * voxelSize);
    const double wall = wallsOf(scene_, roughVoxel, context).below(0.02);
    return wall < 0.999 * voxelSize ? std::optional(wall) : std::nullopt;
}

Grid SceneModel::grid(const Mesh& sharp, const Lattice& lattice, const Context& context) const {
    if (detail::isAssembly(scene_)) return gridOfAssembly(scene_, lattice, context);
    if (hasExpression()) {
        Grid grid = rasteriseOn(*field(), lattice, context);
        if (holdsMaterial(grid)) return grid;
        throw EmptyResult(fmt::format(
            "there is no solid, because the expression leaves no voxel of {:.4g} inside", lattice.voxelSize));
    }
    if (std::ranges::any_of(formula_.faces, &Face::isSampled))
        return voxelise(meshSolidOf(sharp, context), lattice, context);
    const bool byCells = !needsMesh();
    if (byCells) {
        context.requireMemory(
            estimateRasterise(*field(), {.voxelSize = lattice.voxelSize, .origin = lattice.origin}).bytes,
            fmt::format("a grid of voxel size {:.3g}", lattice.voxelSize), "choose larger voxels");
    }
    Grid grid = levelSetOf(byCells ? *trueDistancesByCells(formula_, bounds_, lattice_, lattice, {}, context)
                                   : *trueDistances(formula_, bounds_, sharp, lattice, context),
                           lattice, context);
    const std::optional<double> wall = thinWall(lattice.voxelSize, context);
    if (!holdsMaterial(grid))
        throw nothingInside(lattice.voxelSize, roundedDown(wall.value_or(lattice.voxelSize) / 2));
    warnOfThinWall(wall, lattice.voxelSize, context);
    return grid;
}

BrickedPtr SceneModel::bricks(const Lattice& lattice, const Context& context) const {
    if (detail::isAssembly(scene_)) return levelSetBricks(assemblyFieldOn(scene_, lattice, context), lattice);
    if (hasExpression())
        return std::make_shared<BrickedSolid>(lattice, field(), rasterisedWindow(field(), lattice));
    if (std::ranges::any_of(formula_.faces, &Face::isSampled))
        return levelSetBricks(meshSolidOf(mesh(context), context).field(lattice.voxelSize), lattice);
    warnOfThinWall(thinWall(lattice.voxelSize, context), lattice.voxelSize, context);
    if (needsMesh())
        return levelSetBricks(trueDistances(formula_, bounds_, mesh(context), lattice, context), lattice);
    const auto raw = [model = *this, lattice](const CoordBox& voxels, const Context& later) {
        const FieldPtr near =
            trueDistancesByCells(model.formula_, model.bounds_, model.lattice_, lattice, voxels, later);
        return rasterisedWindow(near, lattice)(voxels, later);
    };
    return std::make_shared<BrickedSolid>(lattice, field(), mendedWindow(raw));
}

Grid voxelise(const Scene& scene, const Lattice& lattice, const Context& context) {
    if (const FieldPtr density = gentleDensityOf(scene, lattice)) {
        Grid grid = rasteriseOn(*density, lattice, context);
        if (!holdsMaterial(grid))
            throw EmptyResult(
                "there is no solid, because the metacubes' density reaches the threshold at no voxel");
        return grid;
    }
    if (detail::isAssembly(scene)) return gridOfAssembly(scene, lattice, context);
    const SceneModel model(scene, lattice.voxelSize, context);
    return model.grid(model.needsMesh() ? model.mesh(context) : Mesh(), lattice, context);
}

BrickedPtr sceneBricks(const Scene& scene, const Lattice& lattice, const Context& context) {
    if (const FieldPtr density = gentleDensityOf(scene, lattice))
        return std::make_shared<BrickedSolid>(lattice, density, rasterisedWindow(density, lattice));
    if (detail::isAssembly(scene)) return levelSetBricks(assemblyFieldOn(scene, lattice, context), lattice);
    return SceneModel(scene, lattice.voxelSize, context).bricks(lattice, context);
}

Mesh meshSharp(const Grid& solid, const Context& context) {
    Mesh mesh = polygonise(solid, context);
    if (mesh.triangles.empty())
        throw EmptyResult("there is no surface, because no voxel of the grid is inside, or only specks are");
    return mesh;
}

}  // namespace vdbtools
