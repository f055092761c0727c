#include "vdbtools/mesh/corner_attributes.h"

#include <cstring>

namespace vdbtools::detail {
namespace {

Indices rowsOfCorners(size_t corners, const std::function<size_t(size_t triangle, int corner)>& rowAt) {
    Indices rows(corners);
    forEach(corners, kLightGrain, [&](size_t i) { rows[i] = rowAt(i / 3, static_cast<int>(i % 3)); });
    return rows;
}

/// A vertex that no triangle uses gets the first corner of all.
Indices firstCornersOf(const Mesh& mesh) {
    Indices first(mesh.vertices.size(), 0);
    for (size_t i = 3 * mesh.triangles.size(); i-- > 0;) first[mesh.triangles[i / 3].data()[i % 3]] = i;
    return first;
}

bool rowsAgree(const Attribute& attribute, size_t a, size_t b) {
    return std::memcmp(attribute.row(a), attribute.row(b), attribute.rowBytes()) == 0;
}

Attribute atCorners(const Attribute& attribute, const Indices& corners) {
    Attribute plain = attribute;
    plain.texturing = nullptr;
    plain.onCorners = false;
    return plain.picked(corners);
}

}  // namespace

Attributes weldedAttributes(const Mesh& raw, const Attributes& attributes, const Mesh& welded) {
    if (attributes.empty()) return {};
    const bool allKept = raw.triangles.size() == welded.triangles.size();
    const Indices kept = indicesWhere(raw.triangles.size(), [&](size_t i) {
        const auto at = [&](int corner) -> const Vec3& { return raw.vertices[raw.triangles[i][corner]]; };
        return allKept || (at(0) != at(1) && at(1) != at(2) && at(2) != at(0) &&
                           raw.areaNormal(raw.triangles[i]).allFinite());
    });
    Attributes result;
    for (const Attribute& attribute : attributes) {
        Attribute own = attribute.picked(rowsOfCorners(3 * kept.size(), [&](size_t triangle, int corner) {
            return attribute.rowAt(raw, kept[triangle], corner);
        }));
        own.onCorners = true;
        result.push_back(own.texturing || hasSeams(welded, own) ? own : onVertices(welded, own));
    }
    return result;
}

Attributes withCornersReversed(Attributes attributes) {
    for (Attribute& one : attributes) {
        if (!one.onCorners) continue;
        one = one.picked(rowsOfCorners(
            one.rows(), [](size_t triangle, int corner) { return 3 * triangle + (3 - corner) % 3; }));
    }
    return attributes;
}

Attribute onVertices(const Mesh& mesh, const Attribute& attribute) {
    return attribute.onCorners ? atCorners(attribute, firstCornersOf(mesh)) : attribute;
}

Attribute onCorners(const Mesh& mesh, const Attribute& attribute) {
    Attribute corners =
        attribute.picked(rowsOfCorners(3 * mesh.triangles.size(), [&](size_t triangle, int corner) {
            return attribute.rowAt(mesh, triangle, corner);
        }));
    corners.onCorners = true;
    return corners;
}

bool hasSeams(const Mesh& mesh, const Attribute& attribute) {
    if (!attribute.onCorners) return false;
    const Indices first = firstCornersOf(mesh);
    return countWhere(attribute.rows(), [&](size_t i) {
               return !rowsAgree(attribute, i, first[mesh.triangles[i / 3].data()[i % 3]]);
           }) > 0;
}

std::optional<Attribute> onFaces(const Attribute& attribute) {
    const auto differs = [&](size_t i) { return !rowsAgree(attribute, i, i - i % 3); };
    if (!attribute.onCorners || attribute.texturing || countWhere(attribute.rows(), differs) > 0)
        return std::nullopt;
    return atCorners(attribute, indicesWhere(attribute.rows(), [](size_t i) { return i % 3 == 0; }));
}

Attribute onCornersOfFaces(const Attribute& attribute, const Indices& faceOf) {
    Attribute corners = attribute.picked(
        rowsOfCorners(3 * faceOf.size(), [&](size_t triangle, int) { return faceOf[triangle]; }));
    corners.onCorners = true;
    return corners;
}

SplitMesh splitAtSeams(const Mesh& mesh, const Attributes& attributes) {
    SplitMesh split{mesh, {}};
    Indices corners = firstCornersOf(mesh);
    Indices originals = indicesWhere(corners.size(), [](size_t) { return true; });
    Indices nextCopy(corners.size(), 0);
    for (size_t i = 0; i < 3 * mesh.triangles.size(); ++i) {
        std::uint32_t& vertex = split.mesh.triangles[i / 3].data()[i % 3];
        const auto agrees = [&](const Attribute& one) {
            return !one.onCorners || rowsAgree(one, i, corners[vertex]);
        };
        while (!std::ranges::all_of(attributes, agrees)) {
            if (nextCopy[vertex] == 0) {
                nextCopy[vertex] = corners.size();
                nextCopy.push_back(0);
                corners.push_back(i);
                originals.push_back(std::uint32_t{originals[vertex]});
            }
            vertex = nextCopy[vertex];
        }
    }
    split.mesh.vertices = pick(mesh.vertices, originals);
    for (const Attribute& one : attributes)
        split.attributes.push_back(one.onCorners ? atCorners(one, corners) : one.picked(originals));
    return split;
}

}  // namespace vdbtools::detail
