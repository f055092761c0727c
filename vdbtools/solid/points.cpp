#include "vdbtools/solid/points.h"

#include <fmt/format.h>

#include <numbers>
#include <random>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/field/shapes.h"
#include "vdbtools/grid/mend.h"

namespace vdbtools {
namespace {

Points usableBalls(const Points& points, const ParticleOptions& options, const Context& context) {
    if (!options.radius && points.radii.empty())
        throw BadInput(
            "the points have no radii; give one with --radius, or name a table's column with --columns "
            "x,y,z,radius");
    const auto radiusOf = [&](size_t i) {
        return static_cast<float>(options.radiusScale * (options.radius ? *options.radius : points.radii[i]));
    };
    const Indices kept = indicesWhere(points.positions.size(), [&](size_t i) {
        return points.positions[i].allFinite() && radiusOf(i) > 0 && std::isfinite(radiusOf(i));
    });
    if (kept.empty()) throw EmptyResult("no point has both a finite position and a positive radius");
    if (kept.size() < points.positions.size()) {
        context.warn(fmt::format("dropped {} with no finite position or no positive radius",
                                 counted(points.positions.size() - kept.size(), "point")));
    }
    Points balls{pick(points.positions, kept), {}};
    std::ranges::transform(kept, std::back_inserter(balls.radii), radiusOf);
    return balls;
}

/// `radii` rise, and `size` is the longest side of the box round the balls.
double voxelSizeForBalls(const std::vector<float>& radii, double size) {
    constexpr double kMostSurfaceVoxels = 1e7;
    const double area = 4 * std::numbers::pi *
                        sumOver(radii.size(), 0.0, [&](size_t i) { return double{radii[i]} * radii[i]; });
    // Small balls make the voxels finer only within the budget, but the bulk of the area must show.
    size_t typical = 0;
    for (double below = 0; typical + 1 < radii.size(); ++typical) {
        below += 4 * std::numbers::pi * radii[typical] * radii[typical];
        if (below >= area / 4) break;
    }
    const double wanted =
        std::min(std::max(double{radii[radii.size() / 10]}, radii[typical] / 8.0) / 4, size / 128);
    return roundedDown(
        std::min(radii[typical] / 1.5, std::max(wanted, std::sqrt(area / kMostSurfaceVoxels))));
}

}  // namespace

Points scatterInside(const Grid& solid, size_t count, unsigned seed, const Context& context) {
    Stage stage(context, "scatter");
    context.requireMemory(static_cast<double>(count) * sizeof(Vec3), counted(count, "point"));
    // Material lies in the tiles and leaves, or within a voxel of the leaves, where a band has leaves too.
    std::vector<CoordBox> boxes = solid.insideTiles();
    for (const Coord& origin : solid.leafOrigins()) boxes.push_back(cubeAt(origin, kLeafSize));
    std::vector<double> ends;
    ends.reserve(boxes.size());
    for (const CoordBox& box : boxes)
        ends.push_back((ends.empty() ? 0 : ends.back()) + std::pow(box.sizes().x() + 1.0, 3));
    if (!holdsMaterial(solid))
        throw EmptyResult("there is no room for points, because no voxel of the grid is inside");

    Points points{std::vector<Vec3>(count), {}};
    stage.forChunks(count, 4096, 1, [&](Range chunk) {
        std::seed_seq seeds{size_t{seed}, chunk.first};
        std::mt19937_64 random(seeds);
        const auto uniform = [&] { return std::ldexp(static_cast<double>(random() >> 11), -53); };
        for (size_t i = chunk.first, misses = 0; i < chunk.last;) {
            const CoordBox& box =
                boxes[std::lower_bound(ends.begin(), ends.end() - 1, uniform() * ends.back()) - ends.begin()];
            Vec3 index = box.min().cast<double>();
            for (double& along : index) along += uniform() * (box.sizes().x() + 1) - 0.5;
            points.positions[i] = solid.indexToWorld() * index;
            const bool inside = solid.sample(points.positions[i]) < 0;
            i += size_t{inside};
            misses = inside ? 0 : misses + 1;
            if (misses > 1000000)
                throw EmptyResult("there is no room for points, because the solid has almost no volume");
        }
    });
    return points;
}

FieldPtr particlesField(const Points& points, const ParticleOptions& options, const Context& context) {
    return ballsField(usableBalls(points, options, context));
}

Grid particles(const Points& points, const ParticleOptions& options, const Context& context) {
    checkVoxelSize(options.voxelSize, options.resolution);
    Points balls = usableBalls(points, options, context);
    std::vector<float> radii = balls.radii;
    std::sort(radii.begin(), radii.end());
    const FieldPtr field = ballsField(std::move(balls));
    const double size = field->bounds().sizes().maxCoeff();
    const double chosen = voxelSizeForBalls(radii, size);
    const double voxel = options.voxelSize.value_or(options.resolution ? size / *options.resolution : chosen);
    if (!options.voxelSize && !options.resolution)
        context.note(fmt::format("chose voxel size {:.4g} from the radii", voxel));

    Grid grid = mendBand(rasteriseOn(*field, Lattice::around(field->bounds(), voxel), context),
                         {.keepDroplets = true}, context);
    if (!holdsMaterial(grid))
        throw EmptyResult(
            fmt::format("nothing is left at voxel size {:.4g}, because no voxel is inside a ball; try {:.4g}",
                        voxel, std::min(chosen, roundedDown(voxel / 2))));
    if (const size_t tiny = std::ranges::lower_bound(radii, voxel) - radii.begin(); tiny > 0) {
        context.warn(fmt::format(
            "{} had a radius below the voxel size of {:.4g}, and may be lost; {:.4g} would keep all",
            counted(tiny, "ball"), voxel, roundedDown(radii[0] / 1.5)));
    }
    return grid;
}

}  // namespace vdbtools
