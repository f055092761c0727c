#include "vdbtools/volume/volume_filter.h"

#include <fmt/format.h>

#include "vdbtools/grid/filter_weights.h"
#include "vdbtools/volume/level_sets.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/resample.h"
#include "vdbtools/volume/sampling.h"
#include "vdbtools/volume/separable.h"

namespace vdbtools {
namespace detail {
namespace {

/// `radii` are in voxels, here and below.
Voxels blurred(Voxels voxels, SmoothFilter filter, const Vec3& radii, const Context& context) {
    std::array<AxisFilter, 3> filters;
    for (int axis = 0; axis < 3; ++axis) {
        // The last voxel stands for half a voxel beyond its centre too.
        const std::vector<double> weights = filter == SmoothFilter::Mean
                                                ? meanWeights(radii[axis])
                                                : gaussianWeights(radii[axis], 3.2 * radii[axis] - 0.5);
        const int reach = static_cast<int>(weights.size() / 2);
        filters[axis] = {1, 0, static_cast<double>(reach), [=](int voxel, int) {
                             return Taps{voxel - reach, weights};
                         }};
    }
    const VoxelLayout layout = voxels.layout();
    return filteredByAxes(std::move(voxels), layout, filters, context);
}

/// The median of each component, or the commonest label. A cube of more than five voxels a side is sampled at
/// five places along each.
Voxels ranked(const Voxels& voxels, const Vec3& radii, const Context& context) {
    const VoxelLayout& layout = voxels.layout();
    const Coord taps = radii.unaryExpr([](double radius) { return radius < 1.5 ? 1 : 2; });
    const Coord steps = (radii.array() / taps.cast<double>().array()).round().max(1).cast<int>();
    const Coord sides = 2 * taps.array() + 1;
    const auto fill = [&](const Coord& origin, VoxelLeaf& leaf) {
        std::vector<VoxelPatch> shifted;
        shifted.reserve(sides.prod());
        for (int tap = 0; tap < sides.prod(); ++tap) {
            const Coord shift =
                Coord(tap / sides.z() / sides.y(), tap / sides.z() % sides.y(), tap % sides.z()) - taps;
            shifted.emplace_back(voxels, cubeAt(origin + shift.cwiseProduct(steps), kLeafSize));
        }
        std::vector<VoxelState> labels(shifted.size());
        std::vector<double> window(shifted.size());
        const auto middle = window.begin() + std::ssize(window) / 2;
        leaf.active = {};
        for (int i = 0; i < kLeafVoxels; ++i) {
            VoxelState state = shifted[shifted.size() / 2].at(i);
            if (layout.holdsLabels()) {
                std::ranges::transform(shifted, labels.begin(),
                                       [&](const VoxelPatch& patch) { return patch.at(i); });
                state = commonestOf(labels);
            }
            for (int k = 0; k < layout.width && !layout.holdsLabels(); ++k) {
                // A NaN has no rank, so it counts as the background.
                std::ranges::transform(shifted, window.begin(), [&](const VoxelPatch& patch) {
                    return std::isnan(patch.values[k][i]) ? layout.background[k] : patch.values[k][i];
                });
                std::nth_element(window.begin(), middle, window.end());
                state.value[k] = *middle;
                state.active = state.active || *middle != layout.background[k];
            }
            leaf.set(i, state, layout.width);
        }
    };
    const Coord reach = taps.cwiseProduct(steps);
    return remake(
        layout, widened(voxels.extent(), reach),
        [&](const CoordBox& box) { return voxels.fillingOf(widened(box, reach)); }, fill, context);
}

Voxels blendedByMask(const Voxels& before, const Voxels& after, const SmoothOptions& options,
                     const Context& context) {
    const VoxelLayout& layout = before.layout();
    const auto fill = [&](const Coord& origin, VoxelLeaf& leaf) {
        VoxelLeaf smoothed;
        before.read(origin, leaf);
        after.read(origin, smoothed);
        for (int i = 0; i < kLeafVoxels; ++i) {
            const VoxelState was = leaf.at(i, layout.width);
            const VoxelState is = smoothed.at(i, layout.width);
            const float weight =
                was == is
                    ? 0
                    : options.mask(layout.space.toWorld((origin + leafOffset(i)).cast<double>().eval()));
            if (weight == 0) continue;
            leaf.set(i,
                     layout.holdsLabels()
                         ? weight < 0.5F ? was : is
                         : VoxelState{was.value + weight * (is.value - was.value), was.active || is.active},
                     layout.width);
        }
    };
    // Where both are uniform, the filter has changed nothing.
    const auto fillingOf = [&](const CoordBox& box) {
        return before.fillingOf(box) == after.fillingOf(box) ? after.fillingOf(box) : Filling::Varied;
    };
    return remake(layout, after.extent().merged(before.extent()), fillingOf, fill, context);
}

Voxels smoothedVolume(Voxels voxels, const SmoothOptions& options, const Context& context) {
    if (isSolid(voxels))
        return withSolidChanged(
            voxels, [&](const Grid& solid) { return smooth(solid, options, context); }, context);
    const Vec3 sides = usualVoxelOf(voxels);
    const Vec3 radii = (options.radius > 0 ? options.radius : sides.minCoeff()) * sides.cwiseInverse();
    checkSmoothing(options, sides.minCoeff());
    const bool ranks = options.filter == SmoothFilter::Median || voxels.layout().holdsLabels();
    for (int i = 0; i < options.iterations; ++i) {
        const std::optional<Voxels> before = options.mask ? std::optional(voxels) : std::nullopt;
        voxels = ranks ? ranked(voxels, radii, context)
                       : blurred(std::move(voxels), options.filter, radii, context);
        if (before) voxels = blendedByMask(*before, voxels, options, context);
    }
    return voxels;
}

Voxels clippedVolume(const Voxels& voxels, const ClipOptions& options, const Context& context) {
    if (isSolid(voxels))
        return withSolidChanged(
            voxels, [&](const Grid& solid) { return clip(solid, options, context); }, context);
    const VoxelLayout& layout = voxels.layout();
    // Rounding must not decide about a centre that lies on a face.
    const double slack = 1e-6 * usualVoxelOf(voxels).minCoeff();
    const Bounds box = options.box ? grown(*options.box, slack) : Bounds();
    const auto isBehind = [&](const Vec3& point) {
        return !options.plane ||
               options.plane->signedDistance(point) <= slack * options.plane->normal().norm();
    };
    const auto keeps = [&](const CoordBox& cube) -> std::optional<bool> {
        const Bounds world = layout.space.toWorld(centresOf(cube));
        int behind = 0;
        for (int i = 0; i < 8; ++i) behind += int{isBehind(world.corner(Bounds::CornerType(i)))};
        if (behind == 0 || (options.box && !box.intersects(world))) return options.invert;
        return behind == 8 && (!options.box || box.contains(world)) ? std::optional(!options.invert)
                                                                    : std::nullopt;
    };
    const auto fillingOf = [&](const CoordBox& cube) {
        const Filling own = keeps(cube) == false ? Filling::Background : voxels.fillingOf(cube);
        return own == Filling::Uniform && !keeps(cube) ? Filling::Varied : own;
    };
    const auto fill = [&](const Coord& origin, VoxelLeaf& leaf) {
        voxels.read(origin, leaf);
        if (keeps(cubeAt(origin, kLeafSize)) == true) return;
        for (int i = 0; i < kLeafVoxels; ++i) {
            const Vec3 point = layout.space.toWorld((origin + leafOffset(i)).cast<double>().eval());
            if ((isBehind(point) && (!options.box || box.contains(point))) == options.invert)
                leaf.set(i, {layout.background, false}, layout.width);
        }
    };
    return remake(layout, voxels.extent(), fillingOf, fill, context);
}

}  // namespace
}  // namespace detail

GridSet smoothVolumes(GridSet grids, const std::string& pattern, const SmoothOptions& options,
                      const Context& context) {
    const auto change = [&](detail::Voxels voxels) {
        return detail::smoothedVolume(std::move(voxels), options, context);
    };
    return detail::changeVolumes(std::move(grids), pattern, change, context);
}

GridSet clipVolumes(GridSet grids, const std::string& pattern, const ClipOptions& options,
                    const Context& context) {
    clipRegion(options, Bounds(Vec3::Zero(), Vec3::Ones()));  // For its checks.
    const auto change = [&](const detail::Voxels& voxels) {
        detail::Voxels left = detail::clippedVolume(voxels, options, context);
        if (left.pieces().empty() && !voxels.pieces().empty())
            context.warn(fmt::format("all of grid '{}' is cut away", voxels.layout().name));
        return left;
    };
    return detail::changeVolumes(std::move(grids), pattern, change, context);
}

}  // namespace vdbtools
