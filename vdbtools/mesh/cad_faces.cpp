#include "vdbtools/mesh/cad_faces.h"

#include "vdbtools/core/disjoint_sets.h"

namespace vdbtools::detail {
namespace {

/// Radians by which tangent faces may differ, as CAD programs' tolerances go.
constexpr double kTangentSlack = 0.02;
constexpr double kCoplanar = 2e-3;

double angleOfNormals(const Mesh& mesh, size_t a, size_t b) {
    const Vec3 first = mesh.areaNormal(mesh.triangles[a]);
    const Vec3 second = mesh.areaNormal(mesh.triangles[b]);
    return std::atan2(first.cross(second).norm(), first.dot(second));
}

}  // namespace

Indices cadFacesOf(const Mesh& healed, const Mesh& source, const Attribute& faces) {
    if (healed.triangles.size() != source.triangles.size()) return {};
    Indices faceOf(healed.triangles.size());
    const double reach = floatSpacing(boundsOf(source.vertices));
    const size_t strange = countWhere(faceOf.size(), [&](size_t t) {
        faceOf[t] = static_cast<std::uint32_t>(faces.number(faces.rowAt(source, t, 0)));
        return (healed.centre(healed.triangles[t]) - source.centre(source.triangles[t])).norm() > reach;
    });
    return strange == 0 ? faceOf : Indices();
}

std::vector<float> trueTurns(const Mesh& mesh, const HalfEdges& edges, const Indices& faceOf) {
    // How much the facets of a triangle's own face turn round the ends of its side.
    const auto facetingAt = [&](std::uint32_t side) {
        double most = 0;
        for (const std::uint32_t end : {edges.tails[side], edges.head(side)}) {
            edges.forFan(end, [&](std::uint32_t other) {
                if (faceOf[other / 3] == faceOf[side / 3])
                    most = std::max(most, angleOfNormals(mesh, side / 3, other / 3));
            });
        }
        return most;
    };
    // Two faces are tangent along all of their edge or none of it, so each pair is decided by most of its
    // length.
    std::unordered_map<std::uint64_t, double> votes;
    const auto pairAt = [&](size_t side) {
        return std::uint64_t{faceOf[side / 3]} << 32 | faceOf[edges.twins[side] / 3];
    };
    const Indices borders = indicesWhere(edges.twins.size(), [&](size_t side) {
        return edges.twins[side] != HalfEdges::kNone && faceOf[side / 3] != faceOf[edges.twins[side] / 3];
    });
    std::vector<float> turns(edges.twins.size());
    for (const std::uint32_t side : borders) {
        const std::uint32_t twin = edges.twins[side];
        turns[side] = static_cast<float>(angleOfNormals(mesh, side / 3, twin / 3));
        const double length = (mesh.vertices[edges.head(side)] - mesh.vertices[edges.tails[side]]).norm();
        const bool sharp = turns[side] > facetingAt(side) + facetingAt(twin) + kTangentSlack;
        votes[pairAt(side)] += sharp ? length : -length;
    }
    // No facet of a tessellation turns by this much.
    constexpr float kPlainlySharp = 0.7F;
    for (const std::uint32_t side : borders) {
        if (votes[pairAt(side)] + votes[pairAt(edges.twins[side])] <= 0 && turns[side] < kPlainlySharp)
            turns[side] = 0;
    }
    return turns;
}

std::vector<Vec3f> smoothNormals(const Mesh& mesh, const HalfEdges& edges, const std::vector<float>& turns) {
    DisjointSets wedges(turns.size());
    forEach(turns.size(), kLightGrain, [&](size_t side) {
        if (turns[side] == 0 && edges.twins[side] != HalfEdges::kNone)
            wedges.join(side, HalfEdges::next(edges.twins[side]));
    });
    // The triangles of one flat facet count together, and a wide facet outweighs the narrow ones beside it.
    DisjointSets facets(mesh.triangles.size());
    forEach(turns.size(), kLightGrain, [&](size_t side) {
        const std::uint32_t twin = edges.twins[side];
        if (twin != HalfEdges::kNone && angleOfNormals(mesh, side / 3, twin / 3) < kCoplanar)
            facets.join(side / 3, twin / 3);
    });
    std::vector<double> areas(mesh.triangles.size());
    for (size_t t = 0; t < areas.size(); ++t)
        areas[facets.root(t)] += mesh.areaNormal(mesh.triangles[t]).norm();
    Buffer<Vec3> terms(turns.size());
    forEach(terms.size(), 4096, [&](size_t corner) {
        const Vec3& at = mesh.vertices[edges.tails[corner]];
        const Vec3 a = mesh.vertices[edges.head(corner)] - at;
        const Vec3 b = mesh.vertices[edges.tails[HalfEdges::previous(corner)]] - at;
        const double angle = std::atan2(a.cross(b).norm(), a.dot(b));
        terms[corner] = angle * std::pow(areas[facets.root(corner / 3)], 2) * a.cross(b).normalized();
    });
    std::vector<Vec3> sums(turns.size(), Vec3::Zero());
    for (std::uint32_t corner = 0; corner < sums.size(); ++corner) sums[wedges.root(corner)] += terms[corner];
    std::vector<Vec3f> normals(sums.size());
    forEach(normals.size(), kLightGrain,
            [&](size_t i) { normals[i] = sums[wedges.root(i)].normalized().cast<float>(); });
    return normals;
}

}  // namespace vdbtools::detail
