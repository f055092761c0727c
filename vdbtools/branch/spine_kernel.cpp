#include "vdbtools/branch/spine_kernel.h"

#include <boost/container/small_vector.hpp>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/branch/spine_kernel.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::HWY_NAMESPACE {

using detail::LineBundle;

/// Each is a bundle's number times its size, plus a lane.
using LineNumbers = boost::container::small_vector<std::uint32_t, 512>;

HWY_INLINE Vectors lanesOf(const std::array<LineBundle::Lanes, 3>& lanes, size_t first) {
    return load(lanes[0].data(), lanes[1].data(), lanes[2].data(), first);
}

HWY_INLINE Vec3f laneOf(const std::array<LineBundle::Lanes, 3>& lanes, size_t lane) {
    return {lanes[0][lane], lanes[1][lane], lanes[2][lane]};
}

HWY_INLINE Vectors gapFromLine(const Vectors& offset, const Vectors& axis, Floats length) {
    return lessAlong(offset, axis, hn::Min(hn::Max(dot(offset, axis), splat(0)), length));
}

/// Empty if no key is below the limit.
Eigen::AlignedBox3f boxOfWanted(const Batch& points, const float* keys, float limit) {
    const Floats far = splat(-std::numeric_limits<float>::max());
    const std::array columns{points.x, points.y, points.z};
    Eigen::AlignedBox3f box;
    for (int axis = 0; axis < 3; ++axis) {
        Floats below = far;
        Floats above = far;
        for (size_t i = 0; i < points.size; i += kLanes) {
            const auto wanted = load(keys + i) < splat(limit);
            below = hn::Max(below, hn::IfThenElse(wanted, hn::Neg(load(columns[axis] + i)), far));
            above = hn::Max(above, hn::IfThenElse(wanted, load(columns[axis] + i), far));
        }
        box.min()[axis] = -maxOfLanes(below);
        box.max()[axis] = maxOfLanes(above);
    }
    return box;
}

/// Leaves out each line that is wholly beyond the plane between it and the spine's point that is nearest to
/// the box's centre, as seen from anywhere in the box.
void findNearLines(const LineBundle* bundles, std::span<const std::uint32_t> chosen,
                   const Eigen::AlignedBox3f& box, LineNumbers& near) {
    const Vectors centre = splat(Vec3f(box.center()));
    const auto gapsAt = [&](const LineBundle& bundle, size_t lane) HWY_ATTR {
        return gapFromLine(centre - lanesOf(bundle.from, lane), lanesOf(bundle.axis, lane),
                           load(&bundle.length[lane]));
    };
    Floats least = splat(std::numeric_limits<float>::max());
    Vectors best = centre;
    for (const std::uint32_t i : chosen) {
        for (size_t lane = 0; lane < LineBundle::kSize; lane += kLanes) {
            const Vectors gap = gapsAt(bundles[i], lane);
            best = select(dot(gap, gap) < least, gap, best);
            least = hn::Min(least, dot(gap, gap));
        }
    }
    std::array<LineBundle::Lanes, 3> gaps{};
    store(best, gaps, 0);
    const Floats nearest = hn::MinOfLanes(kFloats, least);
    const Vectors foot = centre - splat(laneOf(gaps, std::countr_zero(bitsOf(least <= nearest)) % kLanes));
    const Vectors sizes = splat(Vec3f(box.sizes()));
    const auto swayOf = [&](const Vectors& arm) HWY_ATTR {
        return dot({hn::Abs(arm.x), hn::Abs(arm.y), hn::Abs(arm.z)}, sizes);
    };
    for (const std::uint32_t i : chosen) {
        for (size_t lane = 0; lane < LineBundle::kSize; lane += kLanes) {
            const Vectors gap = gapsAt(bundles[i], lane);
            const Vectors arm = lanesOf(bundles[i].from, lane) - foot;
            const Floats sway = hn::Max(
                swayOf(arm), swayOf(arm + lanesOf(bundles[i].axis, lane) * load(&bundles[i].length[lane])));
            const unsigned kept = bitsOf(dot(gap, gap) <= splat(1.001F) * (nearest + sway)) << lane;
            for (unsigned left = kept & ((1U << bundles[i].count) - 1); left != 0; left &= left - 1)
                near.push_back(i * LineBundle::kSize + std::countr_zero(left));
        }
    }
}

void findLineDistances(const LineBundle* bundles, std::span<const std::uint32_t> chosen, const Vec3f& shift,
                       const Batch& points, const float* keys, float limit, float* distances) {
    const Eigen::AlignedBox3f box = boxOfWanted(points, keys, limit);
    if (box.isEmpty()) return;
    LineNumbers near;
    findNearLines(bundles, chosen, box.translated(-shift), near);
    // Two vectors at a time share the loads of a line.
    const auto find = [&](size_t one, size_t other) HWY_ATTR {
        const Vectors a = load(points.x, points.y, points.z, one) - splat(shift);
        const Vectors b = load(points.x, points.y, points.z, other) - splat(shift);
        Floats leastA = splat(std::numeric_limits<float>::max());
        Floats leastB = leastA;
        for (const std::uint32_t number : near) {
            const LineBundle& bundle = bundles[number / LineBundle::kSize];
            const size_t lane = number % LineBundle::kSize;
            const Vectors from = splat(laneOf(bundle.from, lane));
            const Vectors axis = splat(laneOf(bundle.axis, lane));
            const Vectors gapA = gapFromLine(a - from, axis, splat(bundle.length[lane]));
            const Vectors gapB = gapFromLine(b - from, axis, splat(bundle.length[lane]));
            leastA = hn::Min(leastA, dot(gapA, gapA));
            leastB = hn::Min(leastB, dot(gapB, gapB));
        }
        store(hn::Sqrt(leastA), distances + one);
        store(hn::Sqrt(leastB), distances + other);
    };
    size_t waiting = points.size;
    for (size_t i = 0; i < points.size; i += kLanes) {
        if (hn::AllFalse(kFloats, load(keys + i) < splat(limit))) continue;
        if (waiting == points.size) {
            waiting = i;
        } else {
            find(std::exchange(waiting, points.size), i);
        }
    }
    if (waiting < points.size) find(waiting, waiting);
}

}  // namespace vdbtools::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools {

HWY_EXPORT(findLineDistances);

void detail::findLineDistances(const LineBundle* bundles, std::span<const std::uint32_t> chosen,
                               const Vec3f& shift, const Batch& points, const float* keys, float limit,
                               float* distances) {
    HWY_DYNAMIC_DISPATCH(findLineDistances)(bundles, chosen, shift, points, keys, limit, distances);
}

}  // namespace vdbtools
#endif
