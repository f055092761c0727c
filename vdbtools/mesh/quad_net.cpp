#include "vdbtools/mesh/quad_net.h"

#include <bit>
#include <numeric>

namespace vdbtools {
namespace {

constexpr size_t kNetGrain = 2048;

void linkCorners(QuadNet& net) {
    const auto count = static_cast<std::uint32_t>(4 * net.mesh.quads.size());
    net.firstCorner.assign(net.mesh.vertices.size() + 1, 0);
    for (std::uint32_t corner = 0; corner < count; ++corner) ++net.firstCorner[net.vertexAfter(corner, 0)];
    std::partial_sum(net.firstCorner.begin(), net.firstCorner.end(), net.firstCorner.begin());
    net.corners.resize(count);
    for (std::uint32_t corner = count; corner-- > 0;)
        net.corners[--net.firstCorner[net.vertexAfter(corner, 0)]] = corner;
}

/// A point of the zero set amid some others.
SurfacePoint amid(std::span<const SurfacePoint> points, const Vec3& outward, double reach, ZeroSet& surface) {
    Vec3 middle = Vec3::Zero();
    for (const SurfacePoint& point : points) middle += point.position / static_cast<double>(points.size());
    std::optional<SurfacePoint> found;
    if (outward.squaredNorm() > 0) found = surface.alongLine(middle, outward.normalized(), reach);
    if (!found) found = surface.downhill(middle, reach);
    // Smoothing parts the two vertices again.
    return found.value_or(points[0]);
}

/// The vertices that, as floats, probably equal an earlier one.
Indices findFloatTwins(const std::vector<Vec3>& vertices) {
    Buffer<std::uint64_t> keys(vertices.size());
    forEach(keys.size(), kLightGrain, [&](size_t i) {
        keys[i] = 0;
        for (const double coordinate : vertices[i]) {
            // Adding zero turns -0 into 0.
            keys[i] ^= std::bit_cast<std::uint32_t>(static_cast<float>(coordinate) + 0.0F);
            keys[i] = std::rotl(keys[i] * 0x9E3779B97F4A7C15, 29);
        }
    });
    const Indices order = sortedOrder(keys);
    keys = pick(keys, order);
    return pick(order, indicesWhere(keys.size(), [&](size_t i) { return i > 0 && keys[i] == keys[i - 1]; }));
}

}  // namespace

QuadNet projectFaces(QuadMesh faces, const Eigen::Matrix3d& blockToLocal, const ZeroSet& surface) {
    QuadNet net{std::move(faces), {}, blockToLocal.colwise().norm().maxCoeff()};
    QuadMesh& mesh = net.mesh;
    net.normals.resize(mesh.vertices.size());
    linkCorners(net);

    // Each face lies between an inside block's centre and an outside one's, so the surface surely does too.
    std::vector<SurfacePoint> crossings(mesh.quads.size());
    std::vector<Vec3> faceNormals(mesh.quads.size());
    const bool mirrored = blockToLocal.determinant() < 0;
    forChunks(mesh.quads.size(), kNetGrain, [&](Range chunk) {
        ZeroSet local = surface;
        for (const size_t i : chunk) {
            Quad& quad = mesh.quads[i];
            const Vec3 middle = blockToLocal * (mesh.vertices[quad[0]] + mesh.vertices[quad[2]]) / 2;
            faceNormals[i] = blockToLocal * mesh.areaNormal(quad) / 4;
            crossings[i] = local.between(middle - faceNormals[i], middle + faceNormals[i]);
            if (mirrored) std::swap(quad[1], quad[3]);
        }
    });
    if (mirrored) linkCorners(net);

    forChunks(mesh.vertices.size(), kNetGrain, [&](Range chunk) {
        ZeroSet local = surface;
        std::vector<SurfacePoint> round;
        for (const size_t vertex : chunk) {
            round.clear();
            Vec3 outward = Vec3::Zero();
            for (const std::uint32_t corner : net.cornersAt(vertex)) {
                round.push_back(crossings[corner / 4]);
                outward += round.back().normal + faceNormals[corner / 4] / net.size;
            }
            net.place(vertex, amid(round, outward, net.size, local));
        }
    });
    return net;
}

QuadNet refine(const QuadNet& net, const ZeroSet& surface) {
    // Each quad's new vertices follow each other, which keeps neighbours close in memory: its centre, and
    // the middles of the sides that run to a greater vertex.
    const std::vector<Quad>& quads = net.mesh.quads;
    const auto ownsSide = [&](std::uint32_t corner) {
        return net.vertexAfter(corner, 0) < net.vertexAfter(corner, 1);
    };
    Indices centres(quads.size());
    Indices middles(4 * quads.size());
    auto count = static_cast<std::uint32_t>(net.mesh.vertices.size());
    for (std::uint32_t corner = 0; corner < middles.size(); ++corner) {
        if (corner % 4 == 0) centres[corner / 4] = count++;
        if (ownsSide(corner)) middles[corner] = count++;
    }
    const auto twinOf = [&](std::uint32_t corner) {
        return *std::ranges::find_if(net.cornersAt(net.vertexAfter(corner, 1)), [&](std::uint32_t other) {
            return net.vertexAfter(other, 1) == net.vertexAfter(corner, 0);
        });
    };

    QuadNet fine{{net.mesh.vertices, std::vector<Quad>(4 * quads.size())}, net.normals, net.size / 2};
    fine.mesh.vertices.resize(count);
    fine.normals.resize(count);
    forChunks(quads.size(), kNetGrain, [&](Range chunk) {
        ZeroSet local = surface;
        for (const size_t i : chunk) {
            const Quad& quad = quads[i];
            const Vec3 normal = net.mesh.areaNormal(quad).normalized();
            std::array<SurfacePoint, 5> ring;
            for (int k = 0; k < 5; ++k) ring[k] = {net.mesh.vertices[quad[k % 4]], net.normals[quad[k % 4]]};
            fine.place(centres[i], amid(std::span(ring).first(4), normal, net.size, local));
            Quad sides;
            for (int k = 0; k < 4; ++k) {
                const auto corner = static_cast<std::uint32_t>(4 * i + k);
                const std::uint32_t twin = twinOf(corner);
                sides[k] = middles[ownsSide(corner) ? corner : twin];
                if (!ownsSide(corner)) continue;
                const Vec3 outward = normal + net.mesh.areaNormal(quads[twin / 4]).normalized();
                fine.place(sides[k], amid(std::span(ring).subspan(k, 2), outward, net.size, local));
            }
            for (int k = 0; k < 4; ++k)
                fine.mesh.quads[4 * i + k] = {quad[k], sides[k], centres[i], sides[(k + 3) % 4]};
        }
    });
    linkCorners(fine);
    return fine;
}

QuadMesh toWorld(QuadNet net, const Grid& grid) {
    std::vector<Vec3>& vertices = net.mesh.vertices;
    const Vec3 origin = grid.indexToWorld().translation();
    const double voxelSize = grid.voxelSize();
    forEach(vertices.size(), kLightGrain, [&](size_t i) { vertices[i] = origin + voxelSize * vertices[i]; });

    const double nudge = 2 * floatSpacing(boundsOf(vertices));
    // Beyond that, floats cannot hold the shape anyway.
    const bool floatsHold = nudge < 0.03 * voxelSize * std::min(net.size, 1.0);
    for (int round = 0; floatsHold && round < 8; ++round) {
        const Indices twins = findFloatTwins(vertices);
        if (twins.empty()) break;
        for (const std::uint32_t vertex : twins) vertices[vertex] += nudge * net.normals[vertex];
    }
    return std::move(net.mesh);
}

}  // namespace vdbtools
