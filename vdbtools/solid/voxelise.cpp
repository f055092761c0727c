#include "vdbtools/solid/voxelise.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/field/combine.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/grid/mend.h"
#include "vdbtools/grid/redistance.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/tolerances.h"
#include "vdbtools/solid/fineness.h"

namespace vdbtools {
namespace {

constexpr const char* kNoSurface = "there is no surface, because no voxel of the grid is inside";

/// Warns of material and of gaps that the grid is too coarse for.
void checkResolved(const MeshSolid& solid, const Grid& grid, const Lattice& lattice, const Context& context) {
    constexpr double kNotableShare = 0.005;
    const double voxel = lattice.voxelSize;
    const auto [walls, gaps] = finenessOf(solid);
    const double share = walls.shareBelow(0.999 * voxel);
    const double sheet = solid.sheets ? solid.thickness : std::numeric_limits<double>::infinity();
    const double advice = roundedDown(std::min({walls.below(share / 2), sheet, voxel}) / 2);
    if (!holdsMaterial(grid)) throw nothingInside(voxel, advice);
    if (share > kNotableShare || sheet < voxel) {
        context.warn(fmt::format(
            "{} thinner than a voxel of {:.4g}, and may be lost or pierced; a voxel size of {:.4g} would "
            "keep more",
            sheet < voxel ? "the sheets are" : percent(share) + " of the surface is on walls that are", voxel,
            advice));
    } else if (const double size = solid.bounds().sizes().maxCoeff(); size < 4 * voxel) {
        context.warn(
            fmt::format("the solid is only {:.2g} voxels across; a voxel size of {:.4g} would keep its shape",
                        size / voxel, roundedDown(size / 32)));
    } else if (const std::optional<LostPart> lost = findLostPart(solid, grid, lattice)) {
        context.warn(fmt::format(
            "a part at {:.4g},{:.4g},{:.4g} is too fine for a voxel of {:.4g}, and was lost; a voxel size of "
            "{:.4g} would keep more",
            lost->place.x(), lost->place.y(), lost->place.z(), voxel,
            roundedDown(std::min(lost->thickness, voxel) / 2.5)));
    }
    if (const double facing = gaps.shareBelow(0.999 * voxel); facing > kNotableShare) {
        context.warn(fmt::format(
            "{} of the surface is on gaps that are narrower than a voxel of {:.4g}, and may close; a voxel "
            "size of {:.4g} would keep more",
            percent(facing), voxel, roundedDown(gaps.below(facing / 2) / 2)));
    }
}

/// Whether two lattices share their voxels, to a thousandth of one, all over a shape.
bool matches(const Lattice& a, const Lattice& b, const Bounds& shape) {
    const auto drift = [&](const Vec3& point) {
        return ((point - a.origin) / a.voxelSize - (point - b.origin) / b.voxelSize).norm();
    };
    return drift(shape.min()) < 1e-3 && drift(shape.max()) < 1e-3;
}

}  // namespace

double roundedDown(double size) {
    const double exponent = std::floor(std::log10(size)) - 2;
    const double power = std::pow(10.0, std::abs(exponent));
    double rounded = 0;
    for (const double step : {100, 125, 160, 200, 250, 320, 400, 500, 640, 800}) {
        const double candidate = exponent < 0 ? step / power : step * power;
        if (rounded == 0 || candidate <= size * (1 + 1e-6)) rounded = candidate;
    }
    return rounded;
}

double affordableVoxelSize(double wanted, const Bounds& bounds, double area) {
    constexpr double kMostSurfaceVoxels = 3e6;
    const double usual = bounds.sizes().maxCoeff() / 256;
    return roundedDown(std::clamp(wanted, std::min(usual, std::sqrt(area / kMostSurfaceVoxels)), usual));
}

double chooseVoxelSize(const MeshSolid& solid, std::optional<double> feature) {
    const Vec3 sizes = solid.bounds().sizes();
    const auto [walls, gaps] = finenessOf(solid);
    double wanted = walls.below(0.05) / 2.5;
    if (feature) wanted = std::min(wanted, *feature / 3);
    if (solid.sheets) wanted = std::min(wanted, solid.thickness / 2.5);
    const double area =
        solid.sheets ? 2 * sizes.dot(Vec3(sizes.y(), sizes.z(), sizes.x())) : measure(solid.mesh).area;
    // A foil would be lost altogether, so it may cost more.
    constexpr double kMostVoxelsOfFoil = 2e7;
    const double foil = solid.triangles ? roundedDown(walls.below(0.5) / 1.25) : solid.thickness / 1.25;
    if (foil < affordableVoxelSize(wanted, solid.bounds(), area) && area < kMostVoxelsOfFoil * foil * foil)
        return foil;
    // A gap that no affordable voxel keeps open is not worth a finer one.
    const double gap = gaps.below(0.05);
    const double forGaps = affordableVoxelSize(std::min(wanted, gap / 1.5), solid.bounds(), area);
    return forGaps < gap ? forGaps : affordableVoxelSize(wanted, solid.bounds(), area);
}

Grid voxelise(const MeshSolid& solid, const Lattice& lattice, const Context& context) {
    Grid grid = levelSetOf(*solid.field(lattice.voxelSize), lattice, context);
    checkResolved(solid, grid, lattice, context);
    return grid;
}

Grid voxeliseWithin(const MeshSolid& solid, const Lattice& lattice, const Bounds& box,
                    const Context& context) {
    return levelSetOf(*combine(BooleanOp::Intersection, {boxField(box), solid.field(lattice.voxelSize)}),
                      lattice, context);
}

Grid levelSetOf(const Field& field, const Lattice& lattice, const Context& context) {
    return mendBand(rasteriseOn(field, lattice, context), {}, context);
}

Grid rasteriseOn(const Field& field, const Lattice& lattice, const Context& context) {
    return rasterise(field, {.voxelSize = lattice.voxelSize, .origin = lattice.origin}, context);
}

bool liesOn(const Grid& solid, const Lattice& lattice) {
    const std::optional<Lattice> own = solid.lattice();
    return own && matches(*own, lattice, solid.leafBounds());
}

Grid conform(const Grid& solid, const Lattice& lattice, const Context& context) {
    if (liesOn(solid, lattice))
        return std::abs(solid.background() / solid.voxelSize() - 3) < 1e-3 ? solid
                                                                           : redistance(solid, {}, context);
    return voxelise(meshSolidOf(surfaceOf(solid, context), context), lattice, context);
}

Lattice latticeFor(const Grid& solid) {
    const std::optional<Lattice> own = solid.lattice();
    if (own) return *own;
    const Bounds bounds = solid.leafBounds();
    return bounds.isEmpty() ? Lattice{Vec3::Zero(), solid.voxelSize()}
                            : Lattice::around(bounds, solid.voxelSize());
}

bool holdsMaterial(const Grid& grid) {
    const auto holds = [&](const Coord& origin) {
        return std::ranges::any_of(grid.leafValues(origin), isInside);
    };
    return std::ranges::any_of(grid.leafOrigins(), holds) || !grid.insideTiles().empty();
}

EmptyResult nothingInside(double voxelSize, double advice) {
    return EmptyResult{fmt::format(
        "nothing is left at voxel size {:.4g}, because no voxel is inside the solid; try {:.4g} or less",
        voxelSize, std::min(advice, roundedDown(voxelSize / 2)))};
}

Mesh surfaceOf(const Grid& solid, const Context& context) {
    Mesh mesh = meshGrid(solid, context);
    if (mesh.triangles.empty()) throw EmptyResult(kNoSurface);
    return mesh;
}

GridMeasures measuresOf(const Grid& solid, const Context& context) {
    GridMeasures measures = measure(solid, context);
    if (measures.bounds.isEmpty()) throw EmptyResult(kNoSurface);
    return measures;
}

bool detail::hasSurface(const Grid& solid) {
    const float level = insideLevel(solid);
    return std::ranges::any_of(solid.leafOrigins(), [&](const Coord& origin) {
        const auto [least, greatest] = std::ranges::minmax(solid.leafValues(origin));
        return least < 0 && greatest > level;
    });
}

Bounds surfaceBounds(const Grid& solid) {
    const std::vector<Coord> leaves = solid.leafOrigins();
    const auto parts = mapChunks<Bounds>(leaves.size(), 256, [&](Range chunk) {
        constexpr int kSide = kLeafSize + 1;
        Bounds box;
        std::array<float, kSide * kSide * kSide> values;
        for (const size_t leaf : chunk) {
            solid.copyBox(cubeAt(leaves[leaf], kSide), values.data());
            const Coord strides(kSide * kSide, kSide, 1);
            for (int i = 0; i < kLeafVoxels; ++i) {
                const float* own = &values[leafOffset(i).dot(strides)];
                for (int axis = 0; axis < 3; ++axis) {
                    if (isInside(*own) == isInside(own[strides[axis]])) continue;
                    Vec3 crossing = (leaves[leaf] + leafOffset(i)).cast<double>();
                    crossing[axis] += *own / (*own - own[strides[axis]]);
                    box.extend(solid.indexToWorld() * crossing);
                }
            }
        }
        return box;
    });
    Bounds all;
    for (const Bounds& part : parts) all.extend(part);
    if (all.isEmpty()) throw EmptyResult(kNoSurface);
    return all;
}

Mesh withPoints(Mesh mesh, std::span<const Vec3> points) {
    for (size_t i = 0; i < points.size(); ++i)
        mesh.triangles.emplace_back(Triangle::Constant(mesh.vertices.size() + i));
    mesh.vertices.insert(mesh.vertices.end(), points.begin(), points.end());
    return mesh;
}

FieldPtr distanceField(const Mesh& closed, double voxelSize, double offset, const Context& context) {
    const Stage stage(context, "index");
    return meshField(std::make_shared<TriangleTree>(closed, context),
                     {.voxelSize = voxelSize, .offset = offset});
}

}  // namespace vdbtools
