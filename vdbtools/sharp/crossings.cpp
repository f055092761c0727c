#include "vdbtools/sharp/crossings.h"

#include "vdbtools/core/morton.h"

namespace vdbtools {
namespace {

constexpr double kCrossingCell = 3;  ///< In voxels.

/// A surface that faces one way throughout cannot have doubled back.
bool faceOneWay(std::span<const Vec3f> normals) {
    Vec3f way = Vec3f::Zero();
    Vec3f worst = normals[0];
    for (int step = 0; step < 8; ++step) {
        way += worst;
        worst = std::ranges::min(normals, {}, [&](const Vec3f& normal) { return normal.dot(way); });
        if (worst.dot(way) > 0.05F * way.norm()) return true;
    }
    return false;
}

}  // namespace

template <class Visit>
void Crossings::forCells(const Bounds& box, const Visit& visit) const {
    const Bounds reached = grown(box, 20 * seams_.scale.grain);
    const double perLength = 1 / (kCrossingCell * seams_.scale.voxel);
    const Coord first = ((reached.min() - seams_.origin()) * perLength).cast<int>();
    const Coord last = ((reached.max() - seams_.origin()) * perLength).cast<int>();
    for (int x = first.x(); x <= last.x(); ++x) {
        for (int y = first.y(); y <= last.y(); ++y) {
            for (int z = first.z(); z <= last.z(); ++z) visit(mortonKey({x, y, z}));
        }
    }
}

Crossings::Crossings(const Seams& seams) : seams_(seams) {
    struct Entries {
        Buffer<std::uint64_t> cells;
        Indices triangles;
    };
    auto parts = mapChunks<Entries>(seams.triangles.size(), kLightGrain, [&](Range chunk) {
        Entries entries;
        for (const size_t i : chunk) {
            if (seams.isRemoved(i)) continue;
            forCells(boxOf(i), [&](std::uint64_t cell) {
                entries.cells.push_back(cell);
                entries.triangles.push_back(static_cast<std::uint32_t>(i));
            });
        }
        return entries;
    });
    cells_ = concatenateMember(parts, &Entries::cells);
    const Indices order = sortedOrder(cells_);
    cells_ = pick(cells_, order);
    triangles_ = pick(concatenateMember(parts, &Entries::triangles), order);
}

void Crossings::add(std::uint32_t triangle) {
    forCells(boxOf(triangle), [&](std::uint64_t cell) { added_.emplace(cell, triangle); });
}

Bounds Crossings::boxOf(size_t triangle) const {
    Bounds box;
    for (const std::uint32_t corner : seams_.triangles[triangle].corners)
        box.extend(seams_.vertices[corner].at);
    return box;
}

Crossings::Piece Crossings::pieceOf(const SeamTriangle& triangle) const {
    const auto at = [&](int i) -> const Vec3& { return seams_.vertices[triangle.corners[i]].at; };
    return {{triangle.corners, {at(0), at(1), at(2)}}, triangle.faceId};
}

bool Crossings::cross(const Piece& a, const Piece& b) const {
    constexpr double kFolded = -0.985;  // The cosine of 170°.
    const auto isShared = [&](std::uint32_t corner) { return (b.corners.array() == corner).any(); };
    if (a.faceId == b.faceId && a.normal.dot(b.normal) < kFolded &&
        std::ranges::count_if(a.corners, isShared) == 2)
        return true;
    return trianglesCross(a, b, seams_.scale.grain / 6);
}

bool Crossings::anyCrosses(const IndexRing& triangles) const {
    std::vector<Piece> own;
    Bounds box;
    for (const std::uint32_t triangle : triangles) box.extend(own.emplace_back(pieceOf(triangle)).box);
    return !own.empty() && std::ranges::any_of(near(box), [&](std::uint32_t triangle) {
        const Piece other = pieceOf(triangle);
        return std::ranges::any_of(
            own, [&](const Piece& piece) { return piece.corners != other.corners && cross(piece, other); });
    });
}

Indices Crossings::findAll() const {
    Buffer<Vec3f> normals(seams_.triangles.size());
    forEach(normals.size(), kLightGrain, [&](size_t i) {
        if (seams_.isRemoved(i)) return;
        const Piece own = pieceOf(i);
        // Which way a sliver faces is up to rounding.
        const double area =
            (own.points[1] - own.points[0]).cross(own.points[2] - own.points[0]).dot(own.normal);
        normals[i] =
            area > seams_.scale.grain * seams_.scale.voxel ? own.normal.cast<float>().eval() : Vec3f::Zero();
    });
    const Indices starts =
        indicesWhere(cells_.size(), [&](size_t i) { return i == 0 || cells_[i] != cells_[i - 1]; });
    Indices all = concatenate(mapChunks<Indices>(starts.size(), 256, [&](Range chunk) {
        Indices found;
        std::vector<Vec3f> own;
        for (const size_t i : chunk) {
            const std::span cell(triangles_.begin() + starts[i], i + 1 < starts.size()
                                                                     ? triangles_.begin() + starts[i + 1]
                                                                     : triangles_.end());
            own.clear();
            for (const std::uint32_t triangle : cell) own.push_back(normals[triangle]);
            if (!faceOneWay(own)) findInCell(cell, found);
        }
        return found;
    }));
    return distinctIndices(std::move(all));
}

void Crossings::findInCell(std::span<const std::uint32_t> triangles, Indices& found) const {
    std::vector<Piece> before;
    before.reserve(triangles.size());
    for (const std::uint32_t triangle : triangles) {
        const Piece own = pieceOf(triangle);
        for (size_t i = 0; i < before.size(); ++i) {
            if (cross(own, before[i])) found.insert(found.end(), {triangle, triangles[i]});
        }
        before.push_back(own);
    }
}

Indices Crossings::near(const Bounds& box) const {
    Indices found;
    forCells(box, [&](std::uint64_t cell) {
        const auto [first, last] = std::equal_range(cells_.begin(), cells_.end(), cell);
        found.insert(found.end(), triangles_.begin() + (first - cells_.begin()),
                     triangles_.begin() + (last - cells_.begin()));
        for (auto entry = added_.lower_bound(cell); entry != added_.end() && entry->first == cell; ++entry)
            found.push_back(entry->second);
    });
    found = distinctIndices(std::move(found));
    const Bounds reached = grown(box, seams_.scale.grain);
    std::erase_if(found, [&](std::uint32_t triangle) {
        return seams_.isRemoved(triangle) || !reached.intersects(boxOf(triangle));
    });
    return found;
}

Indices Crossings::among(const Indices& triangles) const {
    Indices found = concatenate(mapChunks<Indices>(triangles.size(), 64, [&](Range chunk) {
        Indices crossing;
        for (const size_t i : chunk) {
            if (seams_.isRemoved(triangles[i])) continue;
            const Piece own = pieceOf(triangles[i]);
            for (const std::uint32_t other : near(own.box)) {
                if (other != triangles[i] && cross(own, pieceOf(other)))
                    crossing.insert(crossing.end(), {triangles[i], other});
            }
        }
        return crossing;
    }));
    return distinctIndices(std::move(found));
}

}  // namespace vdbtools
