#include "vdbtools/grid/flow.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/advect.h"

namespace vdbtools {

Flow::Flow(const Volume<Vec3f>& grid, const Eigen::Affine3d& solidToWorld)
    : velocities(grid),
      toGrid(grid.worldToIndex() * solidToWorld),
      toSolid(solidToWorld.linear().inverse()),
      voxelSize((toSolid * grid.indexToWorld().linear()).colwise().norm().minCoeff()) {
    CoordBox voxels = grid.activeBox();
    for (const Coord& origin : grid.leafOrigins()) voxels.extend(cubeAt(origin, kLeafSize));
    if (!voxels.isEmpty()) varying = voxels.cast<double>();
}

Eigen::Vector4f Tracer::interpolate(const Vec3& index, Cell& cell) {
    const auto padded = [](const Vec3f& v) { return Eigen::Vector4f(v.x(), v.y(), v.z(), 0); };
    if (!isIndexable(index)) return padded(flow_.velocities.background());
    const Coord low = floorOf(index);
    if (low != cell.low) {
        cell.low = low;
        const bool oneLeaf = (low.x() & 7) < 7 && (low.y() & 7) < 7 && (low.z() & 7) < 7;
        const Vec3f* values = oneLeaf ? cache_.block(low).values : nullptr;
        if (values != nullptr) {
            values += leafIndex(low);
            for (int i = 0; i < 8; ++i) cell.corners[i] = padded(values[leafIndex(cubeCorner(i))]);
        } else {
            for (int i = 0; i < 8; ++i) cell.corners[i] = padded(cache_(low + cubeCorner(i)));
        }
    }
    const Vec3f t = (index - low.cast<double>()).cast<float>();
    return trilinear<Eigen::Vector4f>(t, [&](int corner) { return cell.corners[corner]; });
}

Vec3 Tracer::velocityAt(const Vec3& position) {
    const Vec3 index = flow_.toGrid.linear() * position + flow_.toGrid.translation();
    if (flow_.velocities.gridClass() != GridClass::Staggered)
        return flow_.toSolid * interpolate(index, cells_[0]).head<3>().cast<double>();
    // Each component lies on its voxel's lower face.
    Vec3 velocity;
    for (int axis = 0; axis < 3; ++axis)
        velocity[axis] = interpolate(index + 0.5 * Vec3::Unit(axis), cells_[axis])[axis];
    return flow_.toSolid * velocity;
}

double Tracer::longestStride(const Vec3& position) const {
    if (flow_.varying.isEmpty()) return std::numeric_limits<double>::infinity();
    // A step looks at the velocity halfway and at its end.
    return flow_.voxelSize * std::max(3.0, flow_.varying.exteriorDistance(flow_.toGrid * position));
}

Vec3 Tracer::trace(Vec3 position, double time) {
    constexpr double kTolerance = 1e-2;  // Voxels, for each step.
    constexpr int kMostSteps = 1 << 20;
    double left = std::abs(time);
    double span = left;
    Vec3 k1 = velocityAt(position);
    for (int step = 1; left > 0 && !k1.isZero(0); ++step) {
        if (step % 1024 == 0) context_.checkCancelled();
        if (step == kMostSteps)
            throw TooLarge("the flow carries the solid too far to follow; choose a shorter time");
        span = std::min({span, left, longestStride(position) / k1.norm()});
        const double h = std::copysign(span, time);
        const Vec3 k2 = velocityAt(position + h / 2 * k1);
        const Vec3 k3 = velocityAt(position + h / 2 * k2);
        const Vec3 k4 = velocityAt(position + h * k3);
        const Vec3 next = position + h / 6 * (k1 + 2 * (k2 + k3) + k4);
        const Vec3 k5 = velocityAt(next);
        if (!(next + k5).allFinite())
            throw BadInput(
                fmt::format("grid '{}' has velocities that are not finite", flow_.velocities.name()));
        // The first term is the gap to the embedded method of third order. The second finds the kinks of an
        // interpolated field, to which that is blind.
        const double error = span * ((k4 - k5).norm() / 6 + (k1 - k2 - k3 + k4).norm() / 24);
        if (error > kTolerance) {
            span /= 2;
            continue;
        }
        left -= span;
        position = next;
        k1 = k5;
        if (error < kTolerance / 4) span *= 1.5;
    }
    return position;
}

void detail::traceBack(std::span<Vec3> places, const GridSet& velocities, const AdvectOptions& options,
                       double voxelSize, const Context& context) {
    const Volume<Vec3f> volume(velocities, options.grid, "advection", context);
    const Flow flow(volume, Eigen::Affine3d(Eigen::Scaling(voxelSize)));
    forChunks(places.size(), 1024, [&](Range chunk) {
        Tracer tracer(flow, context);
        for (const size_t i : chunk) {
            if (places[i].allFinite())
                places[i] = voxelSize * tracer.trace(places[i] / voxelSize, -options.time);
        }
    });
}

}  // namespace vdbtools
