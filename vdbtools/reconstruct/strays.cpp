#include "vdbtools/reconstruct/strays.h"

#include "vdbtools/reconstruct/search.h"

namespace vdbtools::recon {
namespace {

/// Whether enough measured sites lie on a shell, facing the same way, to make it a real object.
bool isVouchedFor(const Scan& scan, const Mesh& mesh, const Indices& triangles, double voxelSize) {
    constexpr double kFewestSites = 20;
    constexpr double kLeastShare = 0.3;
    constexpr double kLeastArea = 30;  // Voxel faces: a ball three voxels across.
    const size_t stride = triangles.size() / 256 + 1;
    const auto leeway = static_cast<float>(0.3 * voxelSize / scan.frame.unit) + 3 * scan.survey.noise;
    double area = 0;
    double backedArea = 0;
    double sites = 0;
    std::vector<Neighbour> nearest;
    for (size_t i = 0; i < triangles.size(); i += stride) {
        const Triangle& triangle = mesh.triangles[triangles[i]];
        const Vec3 normal = mesh.areaNormal(triangle);
        const double share = normal.norm() / 2 * static_cast<double>(stride);
        area += share;
        const Vec3f position = scan.frame.toLocal(mesh.vertices[triangle[0]]);
        findNearest(scan.cloud, position, 1, nearest);
        const Site& site = scan.cloud[nearest[0].index];
        const bool onIt = std::abs(site.normal.dot(position - site.position)) < leeway + 0.1F * site.reach;
        if (site.invented || !onIt || site.normal.cast<double>().dot(normal.normalized()) < 0.5) continue;
        backedArea += share;
        sites += share / (site.area * scan.frame.unit * scan.frame.unit);
    }
    return sites >= kFewestSites && backedArea >= kLeastShare * area &&
           area >= kLeastArea * voxelSize * voxelSize;
}

/// The end of a vertex's edge that is on the shell's enclosed side.
Coord enclosedVoxel(const Grid& grid, const Vec3& vertex, bool material) {
    const Vec3 index = grid.indexToWorld().inverse() * vertex;
    Coord voxel = index.array().round().cast<int>();
    int axis = 0;
    const Vec3 offset = index - voxel.cast<double>();
    offset.cwiseAbs().maxCoeff(&axis);
    if (isInside(grid.value(voxel)) != material) voxel[axis] += offset[axis] > 0 ? 1 : -1;
    return voxel;
}

}  // namespace

std::vector<Coord> findStrays(const Scan& scan, const Grid& grid, const Mesh& mesh, const Shells& found) {
    const std::vector<Shell>& shells = found.shells;
    if (shells.size() < 2) return {};
    const size_t largest = std::ranges::max_element(shells, {}, &Shell::volume) - shells.begin();
    std::vector<Indices> triangles(shells.size());
    for (const std::uint32_t i :
         indicesWhere(mesh.triangles.size(), [&](size_t t) { return found.shellOfTriangle[t] != largest; })) {
        triangles[found.shellOfTriangle[i]].push_back(i);
    }
    return concatenate(
        mapChunks<std::vector<Coord>>(shells.size(), 1, [&](Range chunk) -> std::vector<Coord> {
            const size_t i = chunk.first;
            if (i == largest || isVouchedFor(scan, mesh, triangles[i], grid.voxelSize())) return {};
            const bool material = shells[i].volume > 0;
            const Coord voxel = enclosedVoxel(grid, mesh.vertices[shells[i].firstVertex], material);
            // The mesher counts a value that is barely positive as inside.
            if (isInside(grid.value(voxel)) != material) return {};
            return {voxel};
        }));
}

double missedShare(const Scan& scan, const Grid& grid) {
    const double near =
        std::min(2 * grid.voxelSize(), grid.voxelSize() + 3 * scan.survey.noise * scan.frame.unit);
    double measured = 0;
    double missed = 0;
    for (const std::uint32_t i : scan.cloud.probes(2000)) {
        const Site& site = scan.cloud[i];
        if (site.invented) continue;
        // A noisy site may be off the surface, which then lies along its normal.
        bool met = false;
        for (const float shift : {0.0F, 1.0F, -1.0F, 2.0F, -2.0F, 3.0F, -3.0F}) {
            met = met || std::abs(grid.sample(scan.frame.toWorld(site.position + shift * scan.survey.noise *
                                                                                     site.normal))) < near;
        }
        const Vec3 behind = scan.frame.toWorld(site.position - 2 * scan.survey.noise * site.normal) -
                            grid.voxelSize() * site.normal.cast<double>();
        measured += 1;
        missed += met && grid.sample(behind) < 0.35 * grid.voxelSize() ? 0 : 1;
    }
    return missed / std::max(1.0, measured);
}

}  // namespace vdbtools::recon
