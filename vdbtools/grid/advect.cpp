// Semi-Lagrangian advection in a few long legs. In each, a voxel near the new surface is traced back to where
// it started, and takes the old distance from there. Every resampling blurs a little, so a leg ends only when
// the flow has squeezed the narrow band too thin to sample: a rigid motion takes one.

#include "vdbtools/grid/advect.h"

#include <fmt/format.h>

#include <set>
#include <utility>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/flow.h"
#include "vdbtools/grid/interpolate.h"
#include "vdbtools/grid/neighbourhood.h"
#include "vdbtools/grid/redistance.h"

namespace vdbtools {
namespace {

/// A point of the surface, in voxels.
struct Marker {
    Vec3 position;
    Vec3 normal;
};

/// One for each eighth of a leaf that the surface crosses, so that every piece of it has one close by.
std::vector<Marker> markersOf(const Grid& solid, const Context& context) {
    const BlockSet blocks = surfaceBlocks(solid, context);
    return concatenate(mapChunks<std::vector<Marker>>(blocks.size(), 64, [&](Range chunk) {
        std::vector<Marker> markers;
        for (const size_t i : chunk) {
            const Neighbourhood values(solid, blocks[i]);
            const InsideRows rows = values.insideRows();
            std::array<bool, 8> marked{};
            for (int column = 0; column < kLeafSize * kLeafSize; ++column) {
                const int x = column / kLeafSize;
                const int y = column % kLeafSize;
                for (unsigned edges = crossedEdges(rows, x, y); edges != 0; edges &= edges - 1) {
                    const int axis = std::countr_zero(edges) / kLeafSize;
                    const Coord voxel(x, y, std::countr_zero(edges) % kLeafSize);
                    if (std::exchange(marked[(voxel / 4).dot(Coord(4, 2, 1))], true)) continue;
                    Vec3 rise;
                    for (int a = 0; a < 3; ++a)
                        rise[a] = double{values(voxel + Coord::Unit(a))} - values(voxel);
                    const Vec3 crossing =
                        voxel.cast<double>() - values(voxel) / rise[axis] * Vec3::Unit(axis);
                    markers.push_back({blocks[i].cast<double>() + crossing, rise.normalized()});
                }
            }
        }
        return markers;
    }));
}

/// How long, of `time`, the flow takes to make the distances at a marker too steep.
double timeToSqueeze(const Marker& marker, double time, Tracer& tracer) {
    constexpr double kSteepest = 1.8;
    constexpr double kArm = 0.5;
    Vec3 centre = marker.position;
    Vec3 gradient = marker.normal;
    double done = 0;
    for (double span = std::abs(time); done < std::abs(time);) {
        // A stretch of some voxels, so that a squeeze that is later undone still counts.
        span = std::min({span, std::abs(time) - done,
                         std::max(16 / tracer.velocityAt(centre).norm(), std::abs(time) / 64)});
        const double h = std::copysign(span, time);
        const Vec3 next = tracer.trace(centre, h);
        Eigen::Matrix3d deformation;
        for (int axis = 0; axis < 3; ++axis)
            deformation.col(axis) = (tracer.trace(centre + kArm * Vec3::Unit(axis), h) - next) / kArm;
        const Vec3 steeper = deformation.inverse().transpose() * gradient;
        if (!(steeper.norm() <= kSteepest)) {
            if (span <= done / 4 || span < 1e-9 * std::abs(time)) return done + span / 2;
            span /= 2;
            continue;
        }
        centre = next;
        gradient = steeper;
        done += span;
        span *= 2;
    }
    return std::abs(time);
}

/// The part of `time` for the next leg. A twentieth of the surface may be squeezed more: its signs stay
/// exact, so it errs by less than half a voxel, while shorter legs would blur all the rest.
double legTime(const std::vector<Marker>& markers, const Flow& flow, double time, const Context& context) {
    constexpr size_t kProbes = 512;
    std::vector<double> times(std::min(markers.size(), kProbes));
    forChunks(times.size(), 16, [&](Range chunk) {
        Tracer tracer(flow, context);
        for (const size_t i : chunk)
            times[i] = timeToSqueeze(markers[i * markers.size() / times.size()], time, tracer);
    });
    std::ranges::sort(times);
    return time / std::ceil(std::abs(time) / times[times.size() / 20]);
}

/// The corners of a leaf's cells: its voxels, and the first layer of the leaves after it.
constexpr int kCornerSide = kLeafSize + 1;
constexpr int kCorners = kCornerSide * kCornerSide * kCornerSide;
using CornerValues = std::array<float, kCorners>;

int cornerIndex(const Coord& offset) {
    return (offset.x() * kCornerSide + offset.y()) * kCornerSide + offset.z();
}

Coord cornerOffset(int index) {
    return {index / kCornerSide / kCornerSide, index / kCornerSide % kCornerSide, index % kCornerSide};
}

/// Where a leaf's voxels came from, as a quadratic through 27 that were traced.
class Departures {
public:
    Departures(const Coord& origin, double time, Tracer& tracer)
        : origin_(origin), time_(time), tracer_(tracer) {
        for (int i = 0; i < 27; ++i) nodes_[i] = traced(4 * (neighbourStep(i) + Coord::Ones()));
        constexpr double kTolerance = 0.02;
        for (int corner = 0; corner < 8 && smooth_; ++corner) {
            const Coord between = Coord::Constant(2) + 4 * cubeCorner(corner);
            smooth_ =
                (along(rowAt(between.x(), between.y()), between.z()) - traced(between)).norm() < kTolerance;
        }
    }

    /// Whether the quadratic fits. If not, each voxel must be traced.
    bool smooth() const { return smooth_; }

    /// Those of the voxels (x, y, 0) to (x, y, 8).
    std::array<Vec3, kCornerSide> row(int x, int y) const {
        const Triple ends = rowAt(x, y);
        std::array<Vec3, kCornerSide> starts;
        for (int z = 0; z < kCornerSide; ++z) starts[z] = along(ends, z);
        return starts;
    }

    Vec3 traced(const Coord& offset) const {
        return tracer_.trace((origin_ + offset).cast<double>(), -time_);
    }

private:
    using Triple = std::array<Vec3, 3>;

    static Vec3 along(const Triple& nodes, int at) {
        const double t = (at - 4) / 4.0;
        return nodes[1] + t * (t - 1) / 2 * (nodes[0] - nodes[1]) + t * (t + 1) / 2 * (nodes[2] - nodes[1]);
    }

    Triple rowAt(int x, int y) const {
        const auto alongX = [&](int i) { return along({nodes_[i], nodes_[i + 9], nodes_[i + 18]}, x); };
        const auto alongY = [&](int i) { return along({alongX(i), alongX(i + 3), alongX(i + 6)}, y); };
        return {alongY(0), alongY(1), alongY(2)};
    }

    Coord origin_;
    double time_;
    Tracer& tracer_;
    std::array<Vec3, 27> nodes_;
    bool smooth_ = true;
};

/// Tricubic near the surface, since linear interpolation shrinks whatever is convex.
float distanceAt(VolumeCache<float>& distances, const Vec3& index, float background) {
    if (!isIndexable(index)) return background;
    const float nearest = distances(floorOf(index.array() + 0.5));
    if (std::abs(nearest) >= background) return nearest;
    const Coord low = floorOf(index);
    const Vec3f t = (index - low.cast<double>()).cast<float>();
    const Eigen::Vector4f weightsX = cubicWeights(t.x());
    const Eigen::Vector4f weightsY = cubicWeights(t.y());
    Eigen::Vector4f sum = Eigen::Vector4f::Zero();
    for (int x = 0; x < 4; ++x) {
        for (int y = 0; y < 4; ++y) {
            const Coord first = low + Coord(x - 1, y - 1, -1);
            const VolumeBlock<float>& block = distances.block(first);
            Eigen::Vector4f row;
            if (block.values != nullptr && (first.z() & 7) <= 4) {
                row = Eigen::Vector4f(block.values + leafIndex(first));
            } else {
                const VolumeBlock<float>& last = distances.block(first + 3 * Coord::UnitZ());
                for (int z = 0; z < 4; ++z)
                    row[z] = ((first.z() & 7) + z < kLeafSize ? block
                                                              : last)[leafIndex(first + z * Coord::UnitZ())];
            }
            sum += weightsX[x] * weightsY[y] * row;
        }
    }
    return sum.dot(cubicWeights(t.z()));
}

CornerValues fittedDistances(const Departures& departures, VolumeCache<float>& distances, float background) {
    CornerValues values;
    for (int row = 0; row < kCornerSide * kCornerSide; ++row) {
        const std::array<Vec3, kCornerSide> starts = departures.row(row / kCornerSide, row % kCornerSide);
        for (int z = 0; z < kCornerSide; ++z)
            values[row * kCornerSide + z] = distanceAt(distances, starts[z], background);
    }
    return values;
}

/// Traces every second voxel, and then those between that are not well clear of the surface.
CornerValues tracedDistances(const Departures& departures, VolumeCache<float>& distances, float background) {
    CornerValues values;
    const auto trace = [&](int i) {
        values[i] = distanceAt(distances, departures.traced(cornerOffset(i)), background);
    };
    const auto oddAxes = [](int i) { return Coord(cornerOffset(i) - alignDown(cornerOffset(i), 2)); };
    for (int i = 0; i < kCorners; ++i) {
        if (oddAxes(i).isZero()) trace(i);
    }
    for (int i = 0; i < kCorners; ++i) {
        const Coord odd = oddAxes(i);
        if (odd.isZero()) continue;
        const int first = i - cornerIndex(odd);
        bool clear = true;
        for (int corner = 0; corner < 8 && clear; ++corner) {
            const float value = values[first + 2 * cornerIndex(odd.cwiseProduct(cubeCorner(corner)))];
            clear = std::abs(value) > 0.8F * background && isInside(value) == isInside(values[first]);
        }
        clear ? void(values[i] = values[first]) : trace(i);
    }
    return values;
}

/// One resampling. It starts where the markers land, and spreads from leaf to leaf along the new surface.
class Leg {
public:
    Leg(const Grid& solid, const Flow& flow, double time, const Context& context)
        : distances_(GridSet().with("", solid), "", "advection"),
          flow_(flow),
          time_(time),
          context_(context),
          builder_(solid, solid.background() / solid.voxelSize()) {}

    Grid run(const std::vector<Marker>& markers, Stage& stage, double share) {
        std::vector<Coord> front = landings(markers);
        std::set<Coord, CoordLess> seen;
        while (!front.empty()) {
            std::erase_if(front, [&](const Coord& origin) { return !seen.insert(origin).second; });
            // As many leaves again will be redistanced.
            context_.requireMemory(static_cast<double>(front.size() + seen.size()) * kLeafBytes,
                                   "the advected solid");
            std::vector<std::vector<Coord>> wanted(front.size());
            stage.forChunks(front.size(), 8, std::exchange(share, 0), [&](Range chunk) {
                Tracer tracer(flow_, context_);
                VolumeCache<float> cache(distances_);
                for (const size_t i : chunk) wanted[i] = resample(front[i], tracer, cache);
            });
            front = concatenate(std::move(wanted));
        }
        return finishEnclosed(builder_);
    }

private:
    std::vector<Coord> landings(const std::vector<Marker>& markers) const {
        return concatenate(mapChunks<std::vector<Coord>>(markers.size(), 256, [&](Range chunk) {
            context_.checkCancelled();
            Tracer tracer(flow_, context_);
            std::vector<Coord> origins;
            for (const size_t i : chunk) {
                const Vec3 landing = tracer.trace(markers[i].position, time_);
                if (!(landing.array().abs() < 1e9).all())
                    throw TooLarge(
                        "the flow carries the solid beyond the reach of a grid; choose a shorter time");
                origins.push_back(alignDown(floorOf(landing), kLeafSize));
            }
            origins.erase(std::unique(origins.begin(), origins.end()), origins.end());
            return origins;
        }));
    }

    /// Adds a leaf, and returns those that it needs beside it.
    std::vector<Coord> resample(const Coord& origin, Tracer& tracer, VolumeCache<float>& cache) {
        const Departures departures(origin, time_, tracer);
        const CornerValues corners = (departures.smooth() ? fittedDistances : tracedDistances)(
            departures, cache, distances_.background());
        InsideRows inside{};
        LeafValues values;
        for (int i = 0; i < kCorners; ++i) {
            const Coord at = cornerOffset(i);
            inside[at.x()][at.y()] |= static_cast<unsigned>(isInside(corners[i])) << at.z();
            if (at.maxCoeff() < kLeafSize) values[leafIndex(at)] = corners[i];
        }
        builder_.addValues(origin, values);
        return leavesBeside(origin, inside);
    }

    /// Redistancing reads one voxel beyond each cell in which the sign changes.
    static std::vector<Coord> leavesBeside(const Coord& origin, const InsideRows& inside) {
        std::array<bool, 27> needed{};
        for (int x = 0; x < kLeafSize; ++x) {
            for (int y = 0; y < kLeafSize; ++y) {
                const unsigned some =
                    inside[x][y] | inside[x + 1][y] | inside[x][y + 1] | inside[x + 1][y + 1];
                const unsigned all =
                    inside[x][y] & inside[x + 1][y] & inside[x][y + 1] & inside[x + 1][y + 1];
                for (unsigned cells = (some | some >> 1) & ~(all & all >> 1) & 0xFF; cells != 0;
                     cells &= cells - 1) {
                    const Coord cell(x, y, std::countr_zero(cells));
                    for (int corner = 0; corner < 8; ++corner) {
                        const Coord voxel = cell - Coord::Ones() + 3 * cubeCorner(corner);
                        needed[9 * (voxel.x() >> 3) + 3 * (voxel.y() >> 3) + (voxel.z() >> 3) + 13] = true;
                    }
                }
            }
        }
        std::vector<Coord> origins;
        for (int i = 0; i < 27; ++i) {
            if (needed[i]) origins.emplace_back(origin + kLeafSize * neighbourStep(i));
        }
        return origins;
    }

    Volume<float> distances_;
    const Flow& flow_;
    double time_;
    const Context& context_;
    GridBuilder builder_;
};

}  // namespace

Grid advect(const Grid& solid, const GridSet& velocities, const AdvectOptions& options,
            const Context& context) {
    constexpr int kMostLegs = 10000;
    if (!std::isfinite(options.time)) throw InvalidArgument("the time of an advection must be finite");
    const Eigen::Matrix3d axes = solid.indexToWorld().linear() / solid.voxelSize();
    if (!axes.isUnitary(1e-4)) throw BadInput("advection needs a solid of cubic voxels; resample it first");
    const Volume<Vec3f> volume(velocities, options.grid, "advection", context);
    const Flow flow(volume, solid.indexToWorld());
    Stage stage(context, "advect");
    // The legs' redistancing is part of this stage.
    Context inner = context;
    inner.onProgress = nullptr;
    inner.onStageEnd = nullptr;

    Grid moved = solid;
    std::vector<Marker> markers = markersOf(moved, context);
    if (markers.empty()) throw EmptyResult("the solid to advect is empty");
    double left = options.time;
    for (int leg = 0; left != 0; ++leg) {
        if (leg == kMostLegs)
            throw TooLarge("the flow distorts the solid too much to follow; choose a shorter time");
        const double time = legTime(markers, flow, left, context);
        moved =
            redistance(Leg(moved, flow, time, context).run(markers, stage, time / options.time), {}, inner);
        left -= time;
        markers = markersOf(moved, context);
        if (markers.empty()) {
            throw EmptyResult(
                fmt::format("by time {:.4g} the flow has made all of the solid thinner than a voxel, or "
                            "pressed it against the end of the velocity grid",
                            options.time - left));
        }
    }
    return moved;
}

}  // namespace vdbtools
