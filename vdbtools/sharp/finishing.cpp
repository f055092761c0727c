#include "vdbtools/sharp/finishing.h"

#include <map>

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/sharp/untangle.h"

namespace vdbtools {
namespace {

Vec3 withoutGrowth(const SeamVertex& vertex, const SharpScale& scale) {
    boost::container::small_vector<TangentPlane, 4> planes;
    const auto add = [&](const Side& side) {
        const Vec3 normal = side.normal.cast<double>().normalized();
        // A vertex that took the side from another is not quite on it.
        const bool smooth = !side.face->hasCreases();
        planes.push_back(
            {vertex.at - (side.face->growth + (smooth ? side.face->sample(vertex.at).value : 0)) * normal,
             normal});
    };
    for (const Side& side : vertex.sides) {
        if (side.firm) add(side);
    }
    if (planes.empty()) add(sideAt(*vertex.formula->sample(vertex.at).face, vertex.at, true));
    return meetingOf({planes.data(), planes.size()}, vertex.at, 0.02 + 50 * scale.grain / scale.voxel);
}

/// Takes the faces' growth off the vertices, and can give it back.
class Growth {
public:
    explicit Growth(Seams& seams) : seams_(seams), grown_(seams.vertices.size()) {
        forEach(grown_.size(), 1024, [&](size_t i) {
            SeamVertex& vertex = seams.vertices[i];
            grown_[i] = vertex.at;
            if (vertex.rough && !vertex.tip && !vertex.fan.empty())
                vertex.at = withoutGrowth(vertex, seams.scale);
        });
        // A triangle that only the growth holds open keeps it.
        Indices shrunk = indicesWhere(seams.triangles.size(), [&](size_t i) { return hasShrunk(i); });
        while (!shrunk.empty()) {
            shrunk = restore(shrunk);
            std::erase_if(shrunk, [&](std::uint32_t triangle) { return !hasShrunk(triangle); });
        }
    }

    /// Returns the triangles that have moved.
    Indices restore(const Indices& triangles) const {
        Indices moved;
        for (const std::uint32_t triangle : triangles) {
            for (const std::uint32_t corner : seams_.triangles[triangle].corners) {
                SeamVertex& vertex = seams_.vertices[corner];
                if (std::exchange(vertex.at, grown_[corner]) != grown_[corner])
                    moved.insert(moved.end(), vertex.fan.begin(), vertex.fan.end());
            }
        }
        return moved;
    }

private:
    bool hasShrunk(size_t triangle) const {
        if (seams_.isRemoved(triangle)) return false;
        const Triangle& t = seams_.triangles[triangle].corners;
        const auto at = [&](int i) -> const Vec3& { return seams_.vertices[t[i]].at; };
        const Vec3 before = (grown_[t[1]] - grown_[t[0]]).cross(grown_[t[2]] - grown_[t[0]]);
        return (at(1) - at(0)).cross(at(2) - at(0)).dot(before) < before.squaredNorm() / 2;
    }

    Seams& seams_;
    Buffer<Vec3> grown_;
};

/// Joins the shells, and gives the triangles of those that do not go on beyond the seams.
Indices trianglesOfWholeShells(const Seams& seams, DisjointSets& shells) {
    forEach(seams.triangles.size(), kLightGrain, [&](size_t i) {
        if (seams.isRemoved(i)) return;
        shells.join(seams.triangles[i].corners[0], seams.triangles[i].corners[1]);
        shells.join(seams.triangles[i].corners[0], seams.triangles[i].corners[2]);
    });
    std::vector<bool> goesOn(seams.vertices.size());
    for (const std::uint32_t vertex :
         indicesWhere(goesOn.size(), [&](size_t i) { return !seams.vertices[i].whole; }))
        goesOn[shells.root(vertex)] = true;
    return indicesWhere(seams.triangles.size(), [&](size_t i) {
        return !seams.isRemoved(i) && !goesOn[shells.root(seams.triangles[i].corners[0])];
    });
}

}  // namespace

size_t dropSpecks(Seams& seams) {
    DisjointSets shells(seams.vertices.size());
    const Indices enclosed = trianglesOfWholeShells(seams, shells);
    const auto shellOf = [&](std::uint32_t triangle) {
        return shells.root(seams.triangles[triangle].corners[0]);
    };
    std::map<std::uint32_t, Shell> sizes;  // In voxels.
    for (const std::uint32_t triangle : enclosed) {
        const std::uint32_t root = shellOf(triangle);
        const auto at = [&](int i) -> Vec3 {
            return (seams.vertices[seams.triangles[triangle].corners[i]].at - seams.vertices[root].at) /
                   seams.scale.voxel;
        };
        Shell& shell = sizes[root];
        shell.area += (at(1) - at(0)).cross(at(2) - at(0)).norm() / 2;
        shell.volume += at(0).dot(at(1).cross(at(2))) / 6;
    }
    for (const std::uint32_t triangle : enclosed) {
        const Shell& shell = sizes[shellOf(triangle)];
        if (shell.area < 3 || std::abs(shell.volume) < 3 * seams.scale.grain / seams.scale.voxel * shell.area)
            seams.remove(triangle);
    }
    return std::ranges::count_if(
        sizes, [](const auto& one) { return one.second.area < 3 && std::abs(one.second.volume) > 0.05; });
}

SeamFaults finishSeams(Seams& seams, const Context& context) {
    const Growth growth(seams);
    Crossings crossings(seams);
    Indices tangled = crossings.findAll();
    for (Indices moved = growth.restore(tangled); !moved.empty(); moved = growth.restore(tangled)) {
        moved.insert(moved.end(), tangled.begin(), tangled.end());
        tangled = crossings.among(distinctIndices(std::move(moved)));
    }
    if (tangled.empty()) return {};
    tangled = untangle(seams, crossings, std::move(tangled), context);
    const size_t specks = dropSpecks(seams);
    return {crossings.among(tangled), specks};
}

}  // namespace vdbtools
