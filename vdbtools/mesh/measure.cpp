#include "vdbtools/mesh/measure.h"

#include <map>

#include "vdbtools/core/disjoint_sets.h"

namespace vdbtools {

Shells findShells(const Mesh& mesh) {
    const size_t count = mesh.triangles.size();
    DisjointSets sets(mesh.vertices.size());
    forEach(count, kLightGrain, [&](size_t i) {
        const Triangle& t = mesh.triangles[i];
        const std::array roots{sets.root(t[0]), sets.root(t[1]), sets.root(t[2])};
        if (roots[0] != roots[1]) sets.join(roots[0], roots[1]);
        if (roots[2] != roots[0] && roots[2] != roots[1]) sets.join(roots[0], roots[2]);
    });

    using ByRoot = std::map<std::uint32_t, Shell>;
    Shells result{{}, Indices(count)};
    const auto parts = mapChunks<ByRoot>(count, kLightGrain, [&](Range chunk) {
        ByRoot part;
        for (const size_t i : chunk) result.shellOfTriangle[i] = sets.root(mesh.triangles[i][0]);
        for (size_t i = chunk.first; i < chunk.last;) {
            const std::uint32_t root = result.shellOfTriangle[i];
            // Cones from a vertex of the shell itself stay precise far from the origin.
            const Vec3 apex = mesh.vertices[root];
            double area = 0;
            double volume = 0;
            for (; i < chunk.last && result.shellOfTriangle[i] == root; ++i) {
                const Vec3 normal = mesh.areaNormal(mesh.triangles[i]);
                area += normal.norm();
                volume += normal.dot(mesh.vertices[mesh.triangles[i][0]] - apex);
            }
            part[root].area += area / 2;
            part[root].volume += volume / 6;
        }
        return part;
    });
    ByRoot whole;
    for (const ByRoot& part : parts) {
        for (const auto& [root, shell] : part) {
            whole[root] = {whole[root].area + shell.area, whole[root].volume + shell.volume, root};
        }
    }
    for (const auto& [root, shell] : whole) result.shells.push_back(shell);
    Indices shellOfRoot(mesh.vertices.size());
    for (std::uint32_t i = 0; i < result.shells.size(); ++i) shellOfRoot[result.shells[i].firstVertex] = i;
    forEach(count, kLightGrain,
            [&](size_t i) { result.shellOfTriangle[i] = shellOfRoot[result.shellOfTriangle[i]]; });
    return result;
}

Vec3 centreOfMass(const Mesh& mesh) {
    const Vec3 apex = boundsOf(mesh.vertices).center();
    const auto sums = sumOver<Eigen::Vector4d>(mesh.triangles.size(), Eigen::Vector4d::Zero(), [&](size_t i) {
        const Triangle& t = mesh.triangles[i];
        const Vec3 corners = mesh.vertices[t[0]] + mesh.vertices[t[1]] + mesh.vertices[t[2]] - 3 * apex;
        return Eigen::Vector4d(mesh.areaNormal(t).dot(corners) * (corners / 4).homogeneous());
    });
    return sums.w() != 0 ? Vec3(apex + sums.hnormalized()) : apex;
}

Measures measure(const Mesh& mesh) {
    return measure(mesh, findShells(mesh));
}

Measures measure(const Mesh& mesh, const Shells& shells) {
    Measures measures;
    measures.bounds = boundsOf(mesh.vertices);
    for (const Shell& shell : shells.shells) measures.addShell(shell.area, shell.volume);
    return measures;
}

}  // namespace vdbtools
