#include "vdbtools/solid/fineness.h"

#include "vdbtools/mesh/sample.h"

namespace vdbtools {
namespace {

constexpr double kBoundless = std::numeric_limits<double>::infinity();

/// How far apart two surfaces must be for the tree to tell.
double leastWidth(const TriangleTree& tree) {
    return 20 * tree.precision();
}

/// A groove's sides do not face each other, and it loses no more than an edge does.
double gapBefore(const MeshSolid& solid, const Vec3& place, const Vec3& outward) {
    const TriangleTree& tree = *solid.triangles;
    const double behind = leastWidth(tree);
    double reach = tree.bounds().diagonal().norm();
    bool facing = false;
    tree.forHits(place - behind * outward, outward, reach, [&](const TriangleTree::Hit& hit) {
        if (hit.leaving) return reach;
        facing = solid.mesh.areaNormal(solid.mesh.triangles[hit.triangle]).normalized().dot(outward) < -0.95;
        return reach = hit.distance;
    });
    return facing && reach > 2 * behind ? reach - behind : kBoundless;
}

/// In the cell, or within three voxels of it.
bool hasMaterialNear(const Grid& grid, const Coord& cell) {
    constexpr int kWidest = 8;
    std::array<float, kWidest * kWidest * kWidest> values;
    for (const int side : {2, kWidest}) {
        grid.copyBox(cubeAt(cell.array() + 1 - side / 2, side), values.data());
        if (std::ranges::any_of(std::span(values).first(size_t{1} * side * side * side), isInside))
            return true;
    }
    return false;
}

}  // namespace

Widths::Widths(std::vector<double> widths) : sorted_(std::move(widths)) {
    std::ranges::sort(sorted_);
}

double Widths::below(double share) const {
    if (sorted_.empty()) return kBoundless;
    return sorted_[static_cast<size_t>(share * static_cast<double>(sorted_.size() - 1))];
}

double Widths::shareBelow(double width) const {
    const auto count = std::ranges::lower_bound(sorted_, width) - sorted_.begin();
    return static_cast<double>(count) / static_cast<double>(std::max<size_t>(sorted_.size(), 1));
}

Fineness finenessOf(const MeshSolid& solid) {
    if (!solid.triangles) return {};
    constexpr size_t kSamples = 2048;
    const TriangleTree& tree = *solid.triangles;
    const double size = tree.bounds().diagonal().norm();
    const Points samples = sampleSurface(solid.mesh, kSamples);
    const size_t count = samples.positions.size();
    std::vector<double> walls(count);
    std::vector<double> gaps(count);
    std::vector<Vec3> probes(count);
    forEach(count, 256, [&](size_t i) {
        const Vec3& place = samples.positions[i];
        const Vec3 outward = samples.normals[i].cast<double>();
        walls[i] = tree.exit(place, -outward, size).value_or(size);
        gaps[i] = gapBefore(solid, place, outward);
        probes[i] = place - (walls[i] + leastWidth(tree)) * outward;
    });
    for (size_t i = 0; i < count; ++i) {
        if (gaps[i] < kBoundless)
            probes.emplace_back(samples.positions[i] + gaps[i] / 2 * samples.normals[i].cast<double>());
    }
    // Where parts overlap, a ray comes out of one within another.
    const std::vector<float> windings = tree.winding(probes);
    for (size_t i = 0, inGap = count; i < count; ++i) {
        if (windings[i] > 0.5F) walls[i] = size;
        if (gaps[i] < kBoundless && windings[inGap++] > 0.5F) gaps[i] = kBoundless;
    }
    return {Widths(std::move(walls)), Widths(std::move(gaps))};
}

std::optional<LostPart> findLostPart(const MeshSolid& solid, const Grid& grid, const Lattice& lattice) {
    if (!solid.triangles) return std::nullopt;
    const Mesh& mesh = solid.mesh;
    const TriangleTree& tree = *solid.triangles;
    Buffer<std::uint8_t> beyond(mesh.vertices.size());
    forEach(beyond.size(), kLightGrain, [&](size_t i) {
        const Vec3 index = (mesh.vertices[i] - lattice.origin) / lattice.voxelSize;
        // A vertex that no triangle uses may be anywhere.
        beyond[i] = static_cast<std::uint8_t>(index.cwiseAbs().maxCoeff() < 1e9 &&
                                              !hasMaterialNear(grid, index.array().floor().cast<int>()));
    });
    const Indices lost = indicesWhere(mesh.triangles.size(), [&](size_t i) {
        return std::ranges::any_of(mesh.triangles[i], [&](std::uint32_t vertex) { return beyond[vertex]; });
    });
    // A fin with nothing inside was never material.
    constexpr size_t kMostTries = 256;
    for (size_t i = 0; i < lost.size(); i += lost.size() / kMostTries + 1) {
        const Triangle& triangle = mesh.triangles[lost[i]];
        const Vec3& corner = mesh.vertices[*std::ranges::find_if(
            triangle, [&](std::uint32_t vertex) { return beyond[vertex]; })];
        const Vec3 middle = mesh.centre(triangle);
        const Vec3 inward = -mesh.areaNormal(triangle).normalized();
        if (inward.isZero(0)) continue;
        const Vec3 near =
            corner + std::min(1.0, lattice.voxelSize / (middle - corner).norm()) * (middle - corner);
        const double thickness = tree.exit(near, inward, 2 * lattice.voxelSize).value_or(0);
        if (thickness > leastWidth(tree)) return LostPart{corner, thickness};
    }
    return std::nullopt;
}

}  // namespace vdbtools
