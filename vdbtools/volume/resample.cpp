#include "vdbtools/volume/resample.h"

#include <fmt/format.h>

#include <numeric>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/volume/level_sets.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/sampling.h"
#include "vdbtools/volume/separable.h"

namespace vdbtools {
namespace detail {
namespace {

constexpr double kMostCoarsening = 4096;

/// The weights of the voxels under a cell that is `ratio` of them wide. A whole number of voxels count as
/// boxes. Any other width takes the mean of their linear interpolant, since boxes would put ripples on a
/// ramp. Either way each voxel hands on just what it has.
Taps tapsUnderCell(double centre, double ratio) {
    const bool whole = ratio > 0.5 && std::abs(ratio - std::round(ratio)) < 1e-6;
    const auto shareBelow = [&](double x) {
        if (whole) return std::clamp(x + 0.5, 0.0, 1.0);
        const double tail = std::pow(std::max(0.0, 1 - std::abs(x)), 2) / 2;
        return x < 0 ? tail : 1 - tail;
    };
    Taps taps{static_cast<int>(std::ceil(centre - ratio / 2 - 1))};
    for (int voxel = taps.first; voxel <= centre + ratio / 2 + 1; ++voxel) {
        const double share = shareBelow(centre + ratio / 2 - voxel) - shareBelow(centre - ratio / 2 - voxel);
        if (share > 1e-6 * std::min(ratio, 1.0)) taps.weights.push_back(share);
        if (taps.weights.empty()) ++taps.first;
    }
    const double sum = std::accumulate(taps.weights.begin(), taps.weights.end(), 0.0);
    for (double& weight : taps.weights) weight /= sum;
    return taps;
}

/// `toSource` only scales and shifts each index.
Voxels resampledByAxes(Voxels source, const VoxelLayout& layout, const Eigen::Affine3d& toSource,
                       const Context& context) {
    std::array<AxisFilter, 3> filters;
    for (int axis = 0; axis < 3; ++axis) {
        const double scale = toSource(axis, axis);
        const double shift = toSource.translation()[axis];
        const double stagger = scale * layout.offsetOf(axis)[axis] - source.layout().offsetOf(axis)[axis];
        filters[axis] = {scale, shift, scale / 2 + 1 + std::abs(stagger), [=](int voxel, int component) {
                             return tapsUnderCell(scale * voxel + shift + (component == axis ? stagger : 0),
                                                  scale);
                         }};
    }
    return filteredByAxes(std::move(source), layout, filters, context);
}

/// Takes about a sample for each of the source's voxels within a new one.
class Supersampler {
public:
    Supersampler(const Voxels& source, const VoxelLayout& layout, const Coord& origin)
        : source_(source), layout_(layout), sampler_(source) {
        const Vec3 middle = origin.cast<double>().array() + 3.5;
        Coord counts;
        for (int axis = 0; axis < 3; ++axis) {
            constexpr double kMostEachWay = 8;
            const double length =
                (toSource(middle + Vec3::Unit(axis) / 2) - toSource(middle - Vec3::Unit(axis) / 2)).norm();
            counts[axis] = static_cast<int>(std::fmin(std::fmax(std::ceil(length - 1e-6), 1), kMostEachWay));
        }
        for (int i = 0; i < counts.prod(); ++i) {
            const Coord step(i % counts.x(), i / counts.x() % counts.y(), i / counts.x() / counts.y());
            offsets_.emplace_back((step.cast<double>().array() + 0.5) / counts.cast<double>().array() - 0.5);
        }
    }

    VoxelState at(const Vec3& voxel) {
        if (layout_.holdsLabels()) {
            labels_.clear();
            for (const Vec3& offset : offsets_)
                labels_.push_back(sampler_.at(toSource(voxel + offset), Interpolation::Nearest));
            return commonestOf(labels_);
        }
        VoxelState mean{Vec3::Zero(), false};
        for (int k = 0; k < layout_.width; ++k) {
            double change = 0;
            for (const Vec3& offset : offsets_) {
                const SampledNumber one = sampler_.component(toSource(voxel + offset + layout_.offsetOf(k)),
                                                             k, Interpolation::Linear);
                &offset == offsets_.data() ? mean.value[k] = one.value : change += one.value - mean.value[k];
                mean.active = mean.active || one.active;
            }
            mean.value[k] += change / static_cast<double>(offsets_.size());
        }
        return mean;
    }

private:
    Vec3 toSource(const Vec3& index) const { return source_.space().toIndex(layout_.space.toWorld(index)); }

    const Voxels& source_;
    const VoxelLayout& layout_;
    VoxelSampler sampler_;
    std::vector<Vec3> offsets_;
    std::vector<VoxelState> labels_;
};

Voxels resampledBySamples(const Voxels& source, const VoxelLayout& layout, const Context& context) {
    const auto fillingOf = [&](const CoordBox& box) {
        return source.fillingOf(
            voxelsRound(layout.space.seenFrom(source.space(), centresOf(widened(box, 1))), 0.5));
    };
    const auto fill = [&](const Coord& origin, VoxelLeaf& leaf) {
        if (fillingOf(cubeAt(origin, kLeafSize)) != Filling::Varied) {
            const Vec3 place = source.space().toIndex(layout.space.toWorld(origin.cast<double>().eval()));
            return leaf.fill(VoxelSampler(source).at(place, Interpolation::Nearest), layout.width);
        }
        Supersampler sampler(source, layout, origin);
        leaf.active = {};
        for (int i = 0; i < kLeafVoxels; ++i)
            leaf.set(i, sampler.at((origin + leafOffset(i)).cast<double>()), layout.width);
    };
    CoordBox domain =
        voxelsRound(source.space().seenFrom(layout.space, centresOf(widened(source.extent(), 1))), 1);
    if (!layout.space.isLinear()) domain.clamp(layout.space.frustumVoxels());
    return remake(layout, domain, fillingOf, fill, context);
}

/// The voxels share the lower corner of voxel (0, 0, 0).
VoxelSpace scaledSpace(const VoxelSpace& space, const Vec3& factors) {
    return VoxelSpace(Eigen::Affine3d(space.indexToWorld() * Eigen::Translation3d((factors.array() - 1) / 2) *
                                      Eigen::Scaling(factors)));
}

VoxelSpace spaceFor(const Voxels& voxels, const ResampleOptions& options, std::optional<double> voxelSize) {
    if (options.like) return voxelsOf(*options.like).space();
    const VoxelSpace& own = voxels.space();
    if (options.factor && own.isLinear()) return scaledSpace(own, Vec3::Constant(*options.factor));
    const Vec3 sides = usualVoxelOf(voxels);
    if (!voxelSize && own.isUpright() && sides.maxCoeff() < (1 + 1e-9) * sides.minCoeff()) return own;
    return cubesFor(voxels, voxelSize.value_or(sides.minCoeff() * options.factor.value_or(1)));
}

}  // namespace

Vec3 usualVoxelOf(const Voxels& voxels) {
    const VoxelSpace& space = voxels.space();
    return space.stepsAt(space.isLinear() ? Vec3::Zero() : centresOf(space.frustumVoxels()).center().eval())
        .colwise()
        .norm();
}

Bounds worldBoundsOf(const Voxels& voxels) {
    const Bounds centres = centresOf(voxels.activeBox());
    return centres.isEmpty()
               ? centres
               : voxels.space().toWorld(Bounds(centres.min().array() - 0.5, centres.max().array() + 0.5));
}

VoxelSpace cubesFor(const Voxels& voxels, double voxelSize) {
    const Bounds bounds = voxels.space().toWorld(centresOf(voxels.extent()));
    return VoxelSpace(bounds.isEmpty() ? Lattice{Vec3::Zero(), voxelSize}
                                       : Lattice::around(bounds, voxelSize));
}

Voxels resampled(Voxels source, const VoxelLayout& layout, const Context& context) {
    const VoxelLayout own = source.layout();
    if (own.space.sharesVoxelsWith(layout.space) && own.isStaggered() == layout.isStaggered())
        return own.type == layout.type ? source.relabelled(layout)
                                       : withValuesChanged(
                                             source, layout, [](VoxelLeaf&) {}, context);
    if (!own.space.isLinear() || !layout.space.isLinear()) return resampledBySamples(source, layout, context);
    const Eigen::Affine3d toSource = own.space.indexToWorld().inverse() * layout.space.indexToWorld();
    const Vec3 ratios = toSource.linear().colwise().norm();
    if (ratios.maxCoeff() > kMostCoarsening)
        throw TooLarge(fmt::format("the voxels of grid '{}' may grow {} times at most, not {:.4g}", own.name,
                                   kMostCoarsening, ratios.maxCoeff()));
    const auto leaves = static_cast<double>(
        std::ranges::count_if(source.pieces(), [](const VoxelPiece& piece) { return !piece.tile; }));
    context.requireMemory(leaves / std::abs(toSource.linear().determinant()) * leafBytesOf(layout) / 2,
                          fmt::format("grid '{}' on those voxels", own.name), "choose larger voxels");
    if (own.holdsLabels()) return resampledBySamples(source, layout, context);
    if (toSource.linear().isDiagonal(1e-9) && toSource.linear().diagonal().minCoeff() > 0)
        return resampledByAxes(std::move(source), layout, toSource, context);
    // Most of a great step is taken along the source's own axes.
    const Vec3 first = (toSource.linear().rowwise().norm() / 2).array().floor().max(1);
    if (first.maxCoeff() > 1)
        source = resampled(std::move(source), own.on(scaledSpace(own.space, first)), context);
    return resampledBySamples(source, layout, context);
}

}  // namespace detail

Bounds boundsOfVolumes(const GridSet& grids, const std::string& pattern) {
    const detail::SplitGrids split(grids);
    Bounds bounds;
    for (const size_t i : split.picked(pattern))
        bounds.extend(detail::holdsVolume(split.each[i]) ? worldBoundsOf(detail::voxelsOf(split.each[i]))
                                                         : split.each[i].describe()[0].bounds);
    return bounds;
}

GridSet resampleVolumes(GridSet grids, const std::string& pattern, const ResampleOptions& options,
                        const Context& context) {
    using namespace detail;
    checkVoxelSize(options.voxelSize, options.resolution);
    if (options.factor && !(*options.factor > 0 && std::isfinite(*options.factor)))
        throw InvalidArgument("a factor must be positive");
    if (int{options.factor.has_value()} + int{options.like.has_value()} +
            int{options.voxelSize || options.resolution} >
        1)
        throw InvalidArgument("give only one of a factor, a voxel size and a grid to match");
    std::optional<double> voxelSize = options.voxelSize;
    if (const Bounds bounds = options.resolution ? boundsOfVolumes(grids, pattern) : Bounds();
        !bounds.isEmpty())
        voxelSize = bounds.sizes().maxCoeff() / options.resolution.value_or(1);
    const auto change = [&](Voxels voxels) {
        const VoxelSpace space = spaceFor(voxels, options, voxelSize);
        if (isSolid(voxels) && space.isLinear() && !space.sharesVoxelsWith(voxels.space()))
            return levelSetOn(voxels, space, Eigen::Affine3d::Identity(), context);
        const VoxelLayout layout = voxels.layout().on(space);
        return resampled(std::move(voxels), layout, context);
    };
    return changeVolumes(std::move(grids), pattern, change, context);
}

}  // namespace vdbtools
