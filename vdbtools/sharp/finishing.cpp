#include "vdbtools/sharp/finishing.h"

#include <map>

#include "vdbtools/core/disjoint_sets.h"

namespace vdbtools {
namespace {

bool hasNormal(const SeamVertex& vertex, const Vec3f& normal) {
    return std::ranges::any_of(vertex.sides,
                               [&](const Side& side) { return side.normal.dot(normal) > 0.9F; });
}

/// Whether it is on a crease that some other face passes through.
bool mayTouch(const SeamVertex& vertex, const SharpScale& scale) {
    if (vertex.sides.size() < 2 || vertex.formula->faces.size() < 3) return false;
    return std::ranges::any_of(vertex.formula->faces, [&](const Face& face) {
        if (face.surface->traits().sampled || vertex.sideOn(face.id) != nullptr) return false;
        const Sample sample = face.sample(vertex.at);
        return std::abs(sample.value) < 2 * scale.touching(face) &&
               !hasNormal(vertex, sample.gradient.normalized().cast<float>());
    });
}

/// Whether `other` is on a second crease that runs beside that of `vertex`.
bool runsBeside(const SeamVertex& vertex, const SeamVertex& other, const SharpScale& scale) {
    const auto isKnownTo = [](const SeamVertex& to) {
        return [&to](const Side& side) { return hasNormal(to, side.normal); };
    };
    if (std::ranges::all_of(vertex.sides, isKnownTo(other)) ||
        std::ranges::all_of(other.sides, isKnownTo(vertex)))
        return false;
    const Vec3 apart = other.at - vertex.at;
    return std::ranges::all_of(vertex.sides, [&](const Side& side) {
        return std::abs(side.normal.cast<double>().dot(apart)) <
               16 * scale.grain + 0.1 * apart.squaredNorm() / scale.voxel;
    });
}

std::vector<bool> findContacts(const Seams& seams, const Indices& rough) {
    const double reach = 1.5 * seams.scale.voxel;
    const Indices doubtful = pick(rough, indicesWhere(rough.size(), [&](size_t i) {
                                      return mayTouch(seams.vertices[rough[i]], seams.scale);
                                  }));
    const auto cellOf = [&](std::uint32_t vertex) -> Coord {
        return ((seams.vertices[vertex].at - seams.vertices[0].at) / reach).array().floor().cast<int>();
    };
    std::multimap<Coord, std::uint32_t, CoordLess> cells;
    for (const std::uint32_t vertex : doubtful) cells.emplace(cellOf(vertex), vertex);
    std::vector<bool> touches(seams.vertices.size());
    for (const std::uint32_t vertex : doubtful) {
        for (int column = 0; column < 9; ++column) {
            const auto last = cells.upper_bound(cellOf(vertex) + neighbourStep(3 * column + 2));
            for (auto other = cells.lower_bound(cellOf(vertex) + neighbourStep(3 * column)); other != last;
                 ++other) {
                if (runsBeside(seams.vertices[vertex], seams.vertices[other->second], seams.scale))
                    touches[vertex] = true;
            }
        }
    }
    return touches;
}

Vec3 withoutGrowth(const SeamVertex& vertex, const SharpScale& scale) {
    boost::container::small_vector<TangentPlane, 4> planes;
    const auto add = [&](const Side& side) {
        const Vec3 normal = side.normal.cast<double>().normalized();
        // A vertex that took the side from another is not quite on it.
        const bool smooth = side.face->surface->traits().creaseAngle == 0;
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

}  // namespace

size_t dropSpecks(Seams& seams) {
    const auto forTriangles = [&](const auto& visit) {
        for (std::uint32_t i = 0; i < seams.triangles.size(); ++i) {
            if (!seams.isRemoved(i)) visit(i, seams.triangles[i].corners);
        }
    };
    DisjointSets shells(seams.vertices.size());
    forTriangles([&](std::uint32_t /*index*/, const Triangle& corners) {
        shells.join(corners[0], corners[1]);
        shells.join(corners[0], corners[2]);
    });
    // In voxels. A shell that goes on beyond the seams has no end of area.
    std::vector<double> areas(seams.vertices.size());
    std::vector<double> volumes(seams.vertices.size());
    forTriangles([&](std::uint32_t /*index*/, const Triangle& corners) {
        const std::uint32_t shell = shells.root(corners[0]);
        const auto at = [&](int i) -> Vec3 {
            return (seams.vertices[corners[i]].at - seams.vertices[shell].at) / seams.scale.voxel;
        };
        areas[shell] += (at(1) - at(0)).cross(at(2) - at(0)).norm() / 2;
        volumes[shell] += at(0).dot(at(1).cross(at(2))) / 6;
        if (!seams.vertices[corners[0]].whole)
            volumes[shell] = areas[shell] = std::numeric_limits<double>::infinity();
    });
    const auto isSpeck = [&](size_t shell) {
        return areas[shell] < 3 ||
               std::abs(volumes[shell]) < 3 * seams.scale.grain / seams.scale.voxel * areas[shell];
    };
    forTriangles([&](std::uint32_t index, const Triangle& corners) {
        if (isSpeck(shells.root(corners[0]))) seams.remove(index);
    });
    return countWhere(areas.size(),
                      [&](size_t shell) { return areas[shell] < 3 && std::abs(volumes[shell]) > 0.05; });
}

void undoGrowth(Seams& seams) {
    const Indices rough = seams.roughVertices();
    const std::vector<bool> touches = findContacts(seams, rough);
    std::vector<Vec3> exact(seams.vertices.size());
    std::ranges::transform(seams.vertices, exact.begin(), &SeamVertex::at);
    forEach(rough.size(), 1024, [&](size_t i) {
        const SeamVertex& vertex = seams.vertices[rough[i]];
        if (!touches[rough[i]] && !vertex.tip) exact[rough[i]] = withoutGrowth(vertex, seams.scale);
    });
    // A triangle that only the growth holds open keeps it.
    for (bool changed = true; changed;) {
        changed = false;
        for (size_t i = 0; i < seams.triangles.size(); ++i) {
            const Triangle& t = seams.triangles[i].corners;
            if (seams.isRemoved(i)) continue;
            const Vec3& first = seams.vertices[t[0]].at;
            const Vec3 before = (seams.vertices[t[1]].at - first).cross(seams.vertices[t[2]].at - first);
            if ((exact[t[1]] - exact[t[0]]).cross(exact[t[2]] - exact[t[0]]).dot(before) >=
                before.squaredNorm() / 2)
                continue;
            for (const std::uint32_t corner : t) {
                changed = changed || exact[corner] != seams.vertices[corner].at;
                exact[corner] = seams.vertices[corner].at;
            }
        }
    }
    for (const std::uint32_t vertex : rough) seams.vertices[vertex].at = exact[vertex];
}

}  // namespace vdbtools
