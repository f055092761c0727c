// The filters work on distances that are cut off at the band. That is as symmetric about a plane as whole
// distances are, so it moves a surface by its curvature alike, and the band need never be widened.

#include "vdbtools/grid/filter.h"

#include <fmt/format.h>

#include <numeric>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/filter_weights.h"
#include "vdbtools/grid/redistance.h"

namespace vdbtools {
namespace {

/// Weights from -n to n voxels.
using Kernel = std::vector<float>;

template <class Weight>
std::vector<double> weightsOf(int reach, const Weight& weightAt) {
    std::vector<double> weights;
    for (int i = -reach; i <= reach; ++i) weights.push_back(weightAt(std::abs(i)));
    const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (double& weight : weights) weight /= sum;
    return weights;
}

/// A little over one in all, so that rounding leaves a far value beyond the band.
Kernel kernelOf(const std::vector<double>& weights) {
    Kernel kernel(weights.size());
    std::ranges::transform(weights, kernel.begin(),
                           [](double weight) { return static_cast<float>(1.00002 * weight); });
    return kernel;
}

Grid convolveAlong(const Grid& grid, int axis, const Kernel& kernel, Stage& stage) {
    const int reach = static_cast<int>(kernel.size() / 2);
    const int leaves = (reach + kLeafSize - 1) / kLeafSize;
    const BlockSet blocks = BlockSet(grid.leafOrigins()).dilatedAlong(axis, -leaves, leaves);
    const auto convolved = [&](const Coord& origin, LeafValues& values) {
        CoordBox box = cubeAt(origin, kLeafSize);
        box.min()[axis] -= reach;
        box.max()[axis] += reach;
        const Coord sizes = box.sizes().array() + 1;
        const Coord strides(sizes.y() * sizes.z(), sizes.z(), 1);
        Buffer<float> around(sizes.prod());
        grid.copyBox(box, around.data());
        using Row = Eigen::Array<float, kLeafSize, 1>;
        for (int row = 0; row < kLeafVoxels; row += kLeafSize) {
            const float* from = &around[leafOffset(row).dot(strides)];
            Row sum = Row::Zero();
            for (size_t i = 0; i < kernel.size(); ++i) sum += kernel[i] * Row::Map(from + i * strides[axis]);
            Row::Map(&values[row]) = sum;
        }
    };
    return mapLeaves(grid, blocks, convolved, stage, 1.0 / 3);
}

Grid convolve(Grid grid, const Kernel& kernel, const Context& context) {
    Stage stage(context, "smooth");
    for (int axis = 0; axis < 3; ++axis) grid = convolveAlong(grid, axis, kernel, stage);
    return grid;
}

/// A cube of more than five voxels a side is sampled at five places along each.
Grid medianOf(const Grid& grid, double radius, const Context& context) {
    Stage stage(context, "smooth");
    const int taps = radius < 1.5 ? 1 : 2;
    const int step = std::max(1, static_cast<int>(std::lround(radius / taps)));
    const int side = 2 * taps + 1;
    const int count = side * side * side;
    const int leaves = (taps * step - 1 + kLeafSize - 1) / kLeafSize;
    const auto beyond = std::min(grid.background(), static_cast<float>(2.2 * grid.voxelSize()));
    const auto filtered = [&](const Coord& origin, LeafValues& values) {
        Buffer<LeafValues> shifted(count);
        std::array<int, kLeafVoxels> above{};
        std::array<int, kLeafVoxels> below{};
        for (int tap = 0; tap < count; ++tap) {
            const Coord shift = Coord(tap / side / side, tap / side % side, tap % side).array() - taps;
            grid.copyBox(cubeAt(origin + step * shift, kLeafSize), shifted[tap].data());
            for (int i = 0; i < kLeafVoxels; ++i) {
                above[i] += int{shifted[tap][i] >= beyond};
                below[i] += int{shifted[tap][i] <= -beyond};
            }
        }
        std::array<float, 125> window;
        for (int i = 0; i < kLeafVoxels; ++i) {
            // Redistancing needs no values that are far from the surface.
            values[i] = above[i] > count / 2 ? grid.background() : -grid.background();
            if (std::max(above[i], below[i]) > count / 2) continue;
            for (int tap = 0; tap < count; ++tap) window[tap] = shifted[tap][i];
            std::nth_element(window.begin(), window.begin() + count / 2, window.begin() + count);
            values[i] = window[count / 2];
        }
    };
    return mapLeaves(grid, BlockSet(grid.leafOrigins()).dilated(-leaves, leaves), filtered, stage, 1);
}

Grid filterOnce(Grid grid, SmoothFilter filter, double radius, const Context& context) {
    if (filter == SmoothFilter::Median) return redistance(medianOf(grid, radius, context), {}, context);
    if (filter == SmoothFilter::Mean)
        return redistance(convolve(grid, kernelOf(detail::meanWeights(radius)), context), {}, context);
    // Diffusion and redistancing in turn converge to mean curvature flow (Esedoglu, Ruuth and Tsai, 2010).
    const double steps =
        filter == SmoothFilter::Curvature ? std::clamp(std::ceil(radius * radius), 2.0, 12.0) : 1;
    const double sigma = radius / std::sqrt(steps);
    for (int step = 0; step < steps; ++step)
        grid = redistance(convolve(grid, kernelOf(detail::gaussianWeights(sigma, 3.2 * sigma)), context), {},
                          context);
    return grid;
}

Grid blendedByMask(const Grid& before, const Grid& after, const SmoothOptions& options,
                   const Context& context) {
    std::optional<Stage> stage(std::in_place, context, "smooth");
    const auto blend = [&](const Coord& origin, LeafValues& values) {
        const LeafValues smoothed = after.leafValues(origin);
        for (int i = 0; i < kLeafVoxels; ++i) {
            if (smoothed[i] == values[i]) continue;
            const float weight =
                options.mask(before.indexToWorld() * (origin + leafOffset(i)).cast<double>());
            values[i] += weight * (smoothed[i] - values[i]);
        }
    };
    // Where the surface has moved far, there are tiles that change their sign.
    std::vector<Coord> origins = concatenate(std::vector{before.leafOrigins(), after.leafOrigins()});
    const int leaves = static_cast<int>(options.radius / before.voxelSize() / kLeafSize);
    const Grid blended =
        mapLeaves(before, BlockSet(std::move(origins)).dilated(-leaves, leaves), blend, *stage, 1);
    stage.reset();
    return redistance(blended, {}, context);
}

}  // namespace

std::vector<double> detail::gaussianWeights(double sigma, double reach) {
    // A narrow bell cannot be sampled; three weights have its variance.
    if (sigma < 0.6)
        return weightsOf(1, [&](int i) { return i == 0 ? 1 - sigma * sigma : sigma * sigma / 2; });
    return weightsOf(static_cast<int>(std::ceil(reach)),
                     [&](int i) { return std::exp(-i * i / (2 * sigma * sigma)); });
}

std::vector<double> detail::meanWeights(double radius) {
    return weightsOf(static_cast<int>(std::ceil(radius)),
                     [&](int i) { return std::min(1.0, radius + 1 - i); });
}

void detail::checkSmoothing(const SmoothOptions& options, double voxelSize) {
    constexpr double kMostVoxels = 64;
    if (!(options.radius >= 0) || options.iterations < 1)
        throw InvalidArgument("smoothing needs a radius that is not negative, and one iteration or more");
    const double radius = options.radius / voxelSize;
    if (radius > kMostVoxels) {
        throw TooLarge(fmt::format(
            "a radius of {:.3g} is {:.0f} voxels, and the limit is {}; choose a voxel size of {:.3g} or more",
            options.radius, radius, kMostVoxels, options.radius / 16));
    }
}

Grid smooth(const Grid& solid, const SmoothOptions& options, const Context& context) {
    detail::checkSmoothing(options, solid.voxelSize());
    const double radius = options.radius > 0 ? options.radius / solid.voxelSize() : 1;
    context.requireMemory(static_cast<double>(solid.leafOrigins().size()) * kLeafBytes * (3 + radius),
                          "smoothing", "choose larger voxels");
    Grid grid = solid;
    for (int i = 0; i < options.iterations; ++i) {
        const Grid after = filterOnce(grid, options.filter, radius, context);
        grid = options.mask ? blendedByMask(grid, after, options, context) : after;
    }
    return grid;
}

}  // namespace vdbtools
