#include "vdbtools/reconstruct/strays.h"

#include "vdbtools/core/dither.h"
#include "vdbtools/reconstruct/search.h"

namespace vdbtools::recon {
namespace {

/// A shell with more triangles is judged by a sample of them.
constexpr size_t kMostJudged = 4096;
constexpr unsigned kSampleRate = 16;

/// It goes by place, and so does not depend on how the shell is divided.
bool isInSample(const Lattice& lattice, const Vec3& vertex) {
    const Coord voxel = ((vertex - lattice.origin) / lattice.voxelSize).array().round().cast<int>();
    return ditherValue(voxel) <= std::numeric_limits<std::uint32_t>::max() / kSampleRate;
}

}  // namespace

Backing::Backing(const Scan& scan, const Lattice& lattice, const Mesh& mesh, const Indices& triangles)
    : triangles_(triangles.size()) {
    const auto leeway = static_cast<float>(0.3 * lattice.voxelSize / scan.frame.unit) + 3 * scan.survey.noise;
    std::vector<Neighbour> nearest;
    for (const std::uint32_t i : triangles) {
        const Vec3& vertex = mesh.vertices[mesh.triangles[i][0]];
        const bool sampled = isInSample(lattice, vertex);
        if (!sampled && triangles_ > kMostJudged) continue;
        const Vec3 normal = mesh.areaNormal(mesh.triangles[i]);
        const Vec3f position = scan.frame.toLocal(vertex);
        findNearest(scan.cloud, position, 1, nearest);
        const Site& site = scan.cloud[nearest[0].index];
        const bool onIt = std::abs(site.normal.dot(position - site.position)) < leeway + 0.1F * site.reach;
        const bool backed =
            !site.invented && onIt && site.normal.cast<double>().dot(normal.normalized()) >= 0.5;
        const Vec3 share =
            normal.norm() / 2 *
            (backed ? Vec3(1, 1, 1 / (site.area * scan.frame.unit * scan.frame.unit)) : Vec3(1, 0, 0));
        ofAll_ += share;
        if (sampled) ofSample_ += kSampleRate * share;
    }
}

Backing& Backing::operator+=(const Backing& other) {
    triangles_ += other.triangles_;
    ofAll_ += other.ofAll_;
    ofSample_ += other.ofSample_;
    return *this;
}

bool Backing::isEnough(double voxelSize) const {
    constexpr double kFewestSites = 20;
    constexpr double kLeastShare = 0.3;
    constexpr double kLeastArea = 30;  // Voxel faces: a ball three voxels across.
    const Vec3& sums = triangles_ > kMostJudged ? ofSample_ : ofAll_;
    return sums[2] >= kFewestSites && sums[1] >= kLeastShare * sums[0] &&
           sums[0] >= kLeastArea * voxelSize * voxelSize;
}

Coord voxelBeside(const Grid& grid, const Vec3& vertex, bool material) {
    const Vec3 index = grid.indexToWorld().inverse() * vertex;
    Coord voxel = index.array().round().cast<int>();
    int axis = 0;
    const Vec3 offset = index - voxel.cast<double>();
    offset.cwiseAbs().maxCoeff(&axis);
    if (isInside(grid.value(voxel)) != material) voxel[axis] += offset[axis] > 0 ? 1 : -1;
    return voxel;
}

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
            if (i == largest ||
                Backing(scan, grid.lattice().value(), mesh, triangles[i]).isEnough(grid.voxelSize()))
                return {};
            const bool material = shells[i].volume > 0;
            const Coord voxel = voxelBeside(grid, mesh.vertices[shells[i].firstVertex], material);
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
