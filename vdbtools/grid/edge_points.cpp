#include "vdbtools/grid/edge_points.h"

#include "vdbtools/core/parallel.h"

namespace vdbtools {
namespace {

/// A dip in the values is no edge unless their sign changes beside it.
bool isNearSurface(const Grid& solid, const Coord& voxel) {
    std::array<float, 27> values;
    solid.copyBox(cubeAt(voxel - Coord::Ones(), 3), values.data());
    return std::ranges::any_of(values, isInside) && !std::ranges::all_of(values, isInside);
}

void addEdgePoints(const Grid& solid, const Coord& origin, float side, std::vector<Vec3>& points) {
    constexpr int kSide = kLeafSize + 2;
    const Coord strides(kSide * kSide, kSide, 1);
    Eigen::Array<float, kSide * kSide * kSide, 1> distances;  // In voxels, and positive on the edges' side.
    solid.copyBox(cubeAt(origin - Coord::Ones(), kSide), distances.data());
    distances *= side / static_cast<float>(solid.voxelSize());
    for (int i = 0; i < kLeafVoxels; ++i) {
        const int at = (leafOffset(i) + Coord::Ones()).dot(strides);
        const float distance = distances[at];
        // Far enough out for differences to hold, and with every neighbour still in the band.
        if (!(distance > 1.2F && distance < 2)) continue;
        Vec3f slope;
        float laplacian = 0;
        for (int axis = 0; axis < 3; ++axis) {
            slope[axis] = (distances[at + strides[axis]] - distances[at - strides[axis]]) / 2;
            laplacian += distances[at + strides[axis]] + distances[at - strides[axis]] - 2 * distance;
        }
        // Round an edge, the Laplacian is one over the distance.
        if (!(laplacian * distance > 0.5F && slope.norm() > 0.85F && slope.norm() < 1.02F)) continue;
        const Vec3 index =
            (origin + leafOffset(i)).cast<double>() - (distance * slope.normalized()).cast<double>();
        const Vec3 foot = solid.indexToWorld() * index;
        const double cutOff = side * solid.sample(foot) / solid.voxelSize();
        if (cutOff > 0.05 && cutOff < 0.9 && isNearSurface(solid, index.array().round().cast<int>()))
            points.push_back(foot);
    }
}

}  // namespace

std::vector<Vec3> findEdgePoints(const Grid& solid, bool convex) {
    const std::vector<Coord> origins = solid.leafOrigins();
    return concatenate(mapChunks<std::vector<Vec3>>(origins.size(), 64, [&](Range chunk) {
        std::vector<Vec3> points;
        for (const size_t i : chunk) addEdgePoints(solid, origins[i], convex ? 1 : -1, points);
        return points;
    }));
}

}  // namespace vdbtools
