#include "vdbtools/mesh/zero_set.h"

#include "vdbtools/mesh/tolerances.h"

namespace vdbtools {
namespace {

/// In voxels.
constexpr double kZeroTolerance = 1e-4;

}  // namespace

ZeroSet::ZeroSet(const Grid& grid)
    : grid_(grid),
      level_(insideLevel(grid)),
      indexToLocal_(grid.indexToWorld().linear() / grid.voxelSize()),
      localToIndex_(indexToLocal_.inverse()) {
    loadCell(cell_);
}

const Block& ZeroSet::blockOf(const Coord& voxel) {
    CachedBlock& slot = blocks_[(voxel.x() >> 3 & 3) << 4 | (voxel.y() >> 3 & 3) << 2 | (voxel.z() >> 3 & 3)];
    const Coord origin = alignDown(voxel, kLeafSize);
    if (slot.origin != origin) slot = {origin, grid_.block(origin)};
    return slot.block;
}

void ZeroSet::loadCell(const Coord& cell) {
    // As in Neighbourhood, NaN comes out as the greatest value.
    const auto finite = [](float value) { return double{std::max(-1e30F, std::min(1e30F, value))}; };
    cell_ = cell;
    const float* leaf = blockOf(cell).values;
    if (leaf != nullptr && (cell.x() & 7) != 7 && (cell.y() & 7) != 7 && (cell.z() & 7) != 7) {
        leaf += leafIndex(cell);
        for (int i = 0; i < 8; ++i) corners_[i] = finite(leaf[leafIndex(cubeCorner(i))]) - level_;
        return;
    }
    for (int i = 0; i < 8; ++i) {
        const Coord voxel = cell + cubeCorner(i);
        const Block& block = blockOf(voxel);
        corners_[i] =
            block.values != nullptr ? finite(block.values[leafIndex(voxel)]) - level_ : finite(block.fill);
    }
}

double ZeroSet::interpolate(const Vec3& index, Vec3* gradient) {
    const auto roundDown = [](double x) { return static_cast<int>(x) - int{x < static_cast<int>(x)}; };
    const Coord cell(roundDown(index.x()), roundDown(index.y()), roundDown(index.z()));
    if (cell != cell_) loadCell(cell);
    const Vec3 t = index - cell.cast<double>();
    // This form keeps the sign that its two values share.
    const auto mix = [](double a, double b, double share) { return (1 - share) * a + share * b; };
    const std::array<double, 8>& c = corners_;
    const std::array<double, 4> face{mix(c[0], c[4], t.z()), mix(c[1], c[5], t.z()), mix(c[2], c[6], t.z()),
                                     mix(c[3], c[7], t.z())};
    const double low = mix(face[0], face[2], t.y());
    const double high = mix(face[1], face[3], t.y());
    if (gradient != nullptr) {
        *gradient = {high - low, mix(face[2] - face[0], face[3] - face[1], t.x()),
                     mix(mix(c[4] - c[0], c[6] - c[2], t.y()), mix(c[5] - c[1], c[7] - c[3], t.y()), t.x())};
    }
    return mix(low, high, t.x());
}

double ZeroSet::valueAt(const Vec3& position, Vec3& gradient) {
    Vec3 alongAxes;
    const double value = interpolate(localToIndex_ * position, &alongAxes);
    gradient = localToIndex_.transpose() * alongAxes;
    return value;
}

Vec3 ZeroSet::normalAt(const Vec3& position) {
    Vec3 gradient;
    valueAt(position, gradient);
    return gradient.normalized();
}

Vec3 ZeroSet::broadNormalAt(const Vec3& position) {
    const Vec3 index = localToIndex_ * position;
    Vec3 differences;
    for (int axis = 0; axis < 3; ++axis) {
        const Vec3 half = Vec3::Unit(axis) / 2;
        differences[axis] = interpolate(index + half, nullptr) - interpolate(index - half, nullptr);
    }
    return (localToIndex_.transpose() * differences).normalized();
}

std::optional<SurfacePoint> ZeroSet::alongLine(const Vec3& from, const Vec3& outward, double reach) {
    Vec3 gradient;
    double along = 0;
    for (int step = 0; step < 6 && std::abs(along) <= std::min(reach, 1.5); ++step) {
        const Vec3 position = from + along * outward;
        const double value = valueAt(position, gradient);
        const double slope = gradient.dot(outward);
        if (!(slope > 0)) break;
        if (std::abs(value) <= kZeroTolerance * slope) return SurfacePoint{position, gradient.normalized()};
        along -= value / slope;
    }

    // Beyond the band, and on the ridges of the distance, the gradient is no guide.
    const int strides = std::clamp(static_cast<int>(3 * reach), 6, 32);
    const Vec3 stride = reach / strides * outward;
    bool insideAhead = valueAt(from, gradient) <= 0;
    bool insideBehind = insideAhead;
    for (int i = 1; i <= strides; ++i) {
        if (std::exchange(insideAhead, valueAt(from + i * stride, gradient) <= 0) && !insideAhead)
            return between(from + (i - 1) * stride, from + i * stride);
        if (!std::exchange(insideBehind, valueAt(from - i * stride, gradient) <= 0) && insideBehind)
            return between(from - i * stride, from - (i - 1) * stride);
    }
    return std::nullopt;
}

std::optional<SurfacePoint> ZeroSet::downhill(const Vec3& from, double reach) {
    Vec3 position = from;
    Vec3 gradient;
    for (int step = 0; step < 10 && (position - from).norm() <= reach; ++step) {
        const double value = valueAt(position, gradient);
        const double slope = gradient.norm();
        if (!(slope > 0)) break;
        if (std::abs(value) <= kZeroTolerance * slope) return SurfacePoint{position, gradient / slope};
        position -= std::clamp(value / slope, -1.0, 1.0) / slope * gradient;
    }
    return std::nullopt;
}

SurfacePoint ZeroSet::between(Vec3 inside, Vec3 outside) {
    const Vec3 outward = (outside - inside).normalized();
    Vec3 position = (inside + outside) / 2;
    Vec3 gradient;
    for (int step = 0; step < 64; ++step) {
        const double value = valueAt(position, gradient);
        const double slope = gradient.dot(outward);
        if (slope > 0 && std::abs(value) <= kZeroTolerance * slope) return {position, gradient.normalized()};
        (value <= 0 ? inside : outside) = position;
        if ((outside - inside).dot(outward) < kZeroTolerance) break;
        // Newton's step, where it stays within the bracket; every third one halves that in any case.
        const bool newton = slope > 0 && step % 3 != 2;
        if (newton) position -= value / slope * outward;
        if (!newton || !((position - inside).dot(outside - position) > 0)) position = (inside + outside) / 2;
    }
    return {(inside + outside) / 2, gradient.dot(outward) > 0 ? gradient.normalized() : outward};
}

}  // namespace vdbtools
