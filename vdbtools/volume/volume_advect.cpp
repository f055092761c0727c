// Semi-Lagrangian advection. A steady flow can be followed all the way back, so each value is interpolated
// only once, however long the time is.

#include "vdbtools/volume/volume_advect.h"

#include <fmt/format.h>

#include <numeric>

#include "vdbtools/core/bits.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/flow.h"
#include "vdbtools/volume/carrying.h"
#include "vdbtools/volume/level_sets.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/resample.h"
#include "vdbtools/volume/sampling.h"
#include "vdbtools/volume/statistics.h"

namespace vdbtools {
namespace detail {
namespace {

/// Carries grids that share their voxels, and so their paths. It starts at the leaves where their contents
/// arrive, and goes on to the neighbours of each leaf whose side holds anything.
class VolumeCarrier {
public:
    VolumeCarrier(std::vector<Voxels> grids, const Voxels& velocities, double time, const Context& context)
        : grids_(std::move(grids)),
          space_(grids_[0].space()),
          unit_(usualVoxelOf(grids_[0]).minCoeff()),
          velocities_(velocities.alone(), "", "advection", context),
          flow_(velocities_, Eigen::Affine3d(Eigen::Scaling(unit_))),
          time_(time),
          context_(context) {
        const double speed =
            std::max(std::sqrt(3.0) * greatestComponentOf(velocities), velocities.layout().background.norm());
        reach_ = space_.isLinear()
                     ? std::abs(time) * speed * space_.indexToWorld().linear().inverse().norm() + 3
                     : HUGE_VAL;
        for (const Voxels& grid : grids_) {
            builders_.emplace_back(grid.layout());
            leafBytes_ += leafBytesOf(grid.layout());
        }
    }

    std::vector<Voxels> run() {
        Stage stage(context_, "advect");
        const VoxelCover cover = coverOfSources();
        for (const CoordBox& tile : cover.tiles) {
            for (size_t n = 0; n < grids_.size(); ++n)
                builders_[n].addTile(tile, VoxelSampler(grids_[n]).state(tile.min()));
        }
        std::vector<Coord> wanted = gathered(cover.leaves.size(), [&](size_t i, std::vector<Coord>& found) {
            addArrivals(cover.leaves[i], found);
        });
        BlockSet done({});
        for (double share = 0.8; !wanted.empty(); share = 0) {
            std::erase_if(wanted, [&](const Coord& origin) { return done.find(origin) < done.size(); });
            const BlockSet front(std::move(wanted));
            context_.requireMemory(static_cast<double>(front.size()) * leafBytes_, "the advected grids");
            wanted = gathered(front.size(), [&](size_t i, std::vector<Coord>& found) {
                if (fillingOfSources(cubeAt(front[i], kLeafSize)) != Filling::Uniform)
                    makeLeaf(front[i], found);
                stage.advance(share / static_cast<double>(front.size()));
            });
            done = done.joined(front);
        }
        std::vector<Voxels> results;
        results.reserve(builders_.size());
        for (VoxelBuilder& builder : builders_) results.push_back(builder.finish(context_));
        return results;
    }

private:
    template <class Add>
    static std::vector<Coord> gathered(size_t count, const Add& add) {
        return concatenate(mapChunks<std::vector<Coord>>(count, 4, [&](Range chunk) {
            std::vector<Coord> found;
            for (const size_t i : chunk) add(i, found);
            std::ranges::sort(found, CoordLess());
            found.erase(std::unique(found.begin(), found.end()), found.end());
            return found;
        }));
    }

    /// A box is uniform if no flow can bring anything else into it.
    Filling fillingOfSources(const CoordBox& box) const {
        Filling filling = Filling::Background;
        for (const Voxels& grid : grids_) filling = std::max(filling, grid.fillingOf(box));
        const auto varies = [&](const Voxels& grid) {
            return grid.fillingOf(voxelsRound(centresOf(box), reach_)) == Filling::Varied;
        };
        return filling == Filling::Uniform && std::ranges::any_of(grids_, varies) ? Filling::Varied : filling;
    }

    VoxelCover coverOfSources() const {
        CoordBox extent;
        for (const Voxels& grid : grids_) extent.extend(grid.extent());
        return coverOf(
            extent, [&](const CoordBox& box) { return fillingOfSources(box); }, leafBytes_, context_);
    }

    Vec3 traced(Tracer& tracer, const Vec3& index, double time) const {
        return space_.toIndex(Vec3(unit_ * tracer.trace(space_.toWorld(index) / unit_, time)));
    }

    static void addLeavesRound(const Vec3& index, std::vector<Coord>& found) {
        const CoordBox box = voxelsRound(Bounds(index), 0.5);
        if (box.min().minCoeff() < kLeafSize - kFarthestVoxel ||
            box.max().maxCoeff() > kFarthestVoxel - kLeafSize)
            throw TooLarge("the flow carries a grid too far to follow; choose a shorter time");
        for (int i = 0; i < 8; ++i)
            found.push_back(alignDown(box.corner(CoordBox::CornerType(i)), kLeafSize));
    }

    LeafMask occupiedIn(const VoxelLeaf& leaf, const VoxelLayout& layout) const {
        LeafMask occupied = leaf.active;
        for (int i = 0; i < kLeafSize * layout.width; ++i) {
            const double* values = &leaf.values[i / kLeafSize][64 * (i % kLeafSize)];
            occupied[i % kLeafSize] |= bitsWhere(
                [&](int bit) { return std::abs(values[bit] - layout.background[i / kLeafSize]) > 0; });
        }
        return occupied;
    }

    /// Follows one voxel from each eighth of a leaf that holds anything.
    void addArrivals(const Coord& origin, std::vector<Coord>& found) const {
        Tracer tracer(flow_, context_);
        VoxelLeaf leaf;
        std::array<bool, 8> followed{};
        for (const Voxels& grid : grids_) {
            grid.read(origin, leaf);
            forSetBits(occupiedIn(leaf, grid.layout()), [&](int i) {
                if (!std::exchange(followed[(leafOffset(i) / 4).dot(Coord(4, 2, 1))], true))
                    addLeavesRound(traced(tracer, (origin + leafOffset(i)).cast<double>(), time_), found);
            });
        }
    }

    void makeLeaf(const Coord& origin, std::vector<Coord>& neighbours) {
        Tracer tracer(flow_, context_);
        const auto startOf = [&](const Coord& offset) {
            return traced(tracer, (origin + offset).cast<double>(), -time_);
        };
        LeafOf<Vec3> starts;
        for (int i = 0; i < kLeafVoxels; ++i) starts[i] = startOf(leafOffset(i));
        // A face starts midway between where its two voxels do.
        const auto startOfFace = [&](int i, int axis) -> Vec3 {
            const Coord below = leafOffset(i) - Coord::Unit(axis);
            return (starts[i] + (below[axis] < 0 ? startOf(below) : starts[leafIndex(below)])) / 2;
        };
        std::array<bool, 6> touched{};
        VoxelLeaf leaf;
        for (size_t n = 0; n < grids_.size(); ++n) {
            const VoxelLayout& layout = grids_[n].layout();
            VoxelSampler sampler(grids_[n]);
            leaf.active = {};
            for (int k = 0; k < layout.width; ++k) {
                for (int i = 0; i < kLeafVoxels; ++i) {
                    const SampledNumber found = sampler.component(
                        layout.isStaggered() ? startOfFace(i, k) : starts[i], k, Interpolation::Cubic);
                    leaf.values[k][i] = found.value;
                    setBit(leaf.active, i, found.active);
                }
            }
            builders_[n].addLeaf(origin, leaf);
            const LeafMask occupied = occupiedIn(leaf, layout);
            const std::uint64_t any = std::accumulate(occupied.begin(), occupied.end(), 0ULL, std::bit_or());
            constexpr std::uint64_t kFirstColumn = 0x0101'0101'0101'0101;
            const std::array sides{occupied[0], any & 0xFF, any & kFirstColumn,
                                   occupied[7], any >> 56,  any & kFirstColumn << 7};
            for (int side = 0; side < 6; ++side) touched[side] = touched[side] || sides[side] != 0;
        }
        for (int side = 0; side < 6; ++side) {
            if (touched[side])
                neighbours.emplace_back(origin + (side < 3 ? -kLeafSize : kLeafSize) * Coord::Unit(side % 3));
        }
    }

    std::vector<Voxels> grids_;
    VoxelSpace space_;
    double unit_;  ///< The length in which paths are traced.
    Volume<Vec3f> velocities_;
    Flow flow_;
    double time_;
    const Context& context_;
    double reach_;  ///< How many voxels the flow may carry anything.
    double leafBytes_ = 0;
    std::vector<VoxelBuilder> builders_;
};

}  // namespace

std::optional<Voxels> velocitiesIn(const GridSet& grids, const std::string& name, const Context& context) {
    std::vector<Voxels> found;
    for (const std::string& one : name.empty() ? grids.names() : std::vector{name}) {
        const std::optional<Voxels> voxels = Voxels::of(grids.only(one));
        if (voxels && voxels->layout().width == 3) found.push_back(*voxels);
    }
    if (found.empty() && name.empty()) return std::nullopt;
    if (found.empty()) throw BadInput(fmt::format("grid '{}' holds no vectors, and so no velocities", name));
    const auto isOther = [](const Voxels& one) {
        return !isVelocity(one.layout().name) && !one.layout().isStaggered();
    };
    if (found.size() > 1) std::erase_if(found, isOther);
    if (found.size() != 1)
        throw BadInput("it has several grids of vectors; name the velocities with --velocity-grid");
    if (found[0].space().isLinear()) return found[0];
    return resampled(found[0], found[0].layout().on(cubesFor(found[0], usualVoxelOf(found[0]).minCoeff())),
                     context);
}

GridSet carriedAlong(GridSet grids, const std::string& pattern, const Voxels& velocities, double time,
                     const Context& context) {
    SplitGrids split(std::exchange(grids, {}));
    std::map<size_t, Voxels> left;
    for (const size_t i : split.pickedVolumes(pattern, context)) {
        const Voxels voxels = voxelsOf(split.each[i]);
        const auto carry = [&](const Grid& solid) {
            return advect(solid, velocities.alone(), {.time = time}, context);
        };
        if (time == 0) continue;
        isSolid(voxels) ? void(split.each[i] = withSolidChanged(voxels, carry, context).alone())
                        : void(left.emplace(i, voxels));
    }
    while (!left.empty()) {
        std::vector<size_t> places;
        std::vector<Voxels> together;
        for (const auto& [place, voxels] : left) {
            if (!voxels.space().sharesVoxelsWith(left.begin()->second.space())) continue;
            places.push_back(place);
            together.push_back(voxels);
        }
        together = VolumeCarrier(std::move(together), velocities, time, context).run();
        for (size_t n = 0; n < places.size(); ++n) {
            split.each[places[n]] = together[n].alone();
            left.erase(places[n]);
        }
    }
    return split.joined();
}

}  // namespace detail

GridSet advectVolumes(GridSet grids, const std::string& pattern, const GridSet& velocities,
                      const AdvectOptions& options, const Context& context) {
    constexpr double kNotableLoss = 0.1;
    if (!std::isfinite(options.time)) throw InvalidArgument("the time must be a finite number");
    if (grids.size() == 0) return grids;
    const std::optional<detail::Voxels> flow = detail::velocitiesIn(velocities, options.grid, context);
    if (!flow) throw BadInput("there is no grid of vectors to take the velocities from");
    const bool smoke = matchesPattern(pattern, "density") && grids.contains("density") &&
                       detail::holdsVolume(grids.only("density"));
    const double before = smoke ? statisticsOf(grids, "density").integral.x() : 0;
    GridSet carried = detail::carriedAlong(std::move(grids), pattern, *flow, options.time, context);
    if (const double kept = before > 0 ? statisticsOf(carried, "density").integral.x() / before : 1;
        kept < 1 - kNotableLoss) {
        context.warn(fmt::format(
            "'density' lost {} of its integral, where the flow converges or leaves its own active voxels; "
            "'vdbtools edit --dilate N --extend' widens a flow",
            percent(1 - kept)));
    }
    return carried;
}

}  // namespace vdbtools
