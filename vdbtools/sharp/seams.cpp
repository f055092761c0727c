#include "vdbtools/sharp/seams.h"

#include "vdbtools/core/morton.h"
#include "vdbtools/mesh/topology.h"
#include "vdbtools/sharp/films.h"

namespace vdbtools {
namespace {

/// Splits add to them. Room that stays unused takes no memory, and spares a copy of the whole.
template <class Item>
void resizeWithRoom(std::vector<Item>& items, size_t count) {
    items.reserve(count + count / 4);
    touchPages(items.data(), count * sizeof(Item));
    items.resize(count);
}

}  // namespace

const Side* SeamVertex::sideOn(std::uint32_t faceId) const {
    const auto side = std::ranges::find_if(sides, [&](const Side& own) { return own.face->id == faceId; });
    return side == sides.end() ? nullptr : &*side;
}

Side sideAt(const Face& face, const Vec3& point, bool firm) {
    return {&face, planeOf(face, point).normal.cast<float>(), firm};
}

Seams::Seams(Draft& draft, const SharpScale& sharpScale, const Context& context)
    : scale(sharpScale), draft_(draft), context_(context) {
    gather();
    forEach(vertices.size(), 256, [&](size_t i) { settle(vertices[i], sources_[i]); });
}

/// Takes the triangles of the rough vertices, and those of their neighbours.
void Seams::gather() {
    const Mesh& mesh = draft_.mesh;
    const auto touching = [&](const Buffer<std::uint8_t>& marks) {
        return indicesWhere(mesh.triangles.size(), [&](size_t i) {
            return (marks[mesh.triangles[i][0]] | marks[mesh.triangles[i][1]] |
                    marks[mesh.triangles[i][2]]) != 0;
        });
    };
    const auto cornersOf = [&](const Indices& chosen) {
        Buffer<std::uint8_t> marks(mesh.vertices.size(), 0);
        forEach(chosen.size(), kLightGrain, [&](size_t i) {
            for (const std::uint32_t corner : mesh.triangles[chosen[i]])
                std::atomic_ref(marks[corner]).store(1, std::memory_order_relaxed);
        });
        return marks;
    };
    const Buffer<std::uint8_t> whole = cornersOf(touching(draft_.rough));
    taken_ = touching(whole);
    const Buffer<std::uint8_t> used = cornersOf(taken_);
    sources_ = indicesWhere(used.size(), [&](size_t i) { return used[i] != 0; });
    sortByPlace();
    context_.requireMemory(
        static_cast<double>(sources_.size() * (sizeof(SeamVertex) + 2 * sizeof(SeamTriangle))),
        "meshing so many creases", "choose larger voxels");

    Indices ownIndex(mesh.vertices.size());
    resizeWithRoom(vertices, sources_.size());
    forEach(sources_.size(), kLightGrain, [&](size_t i) {
        const std::uint32_t source = sources_[i];
        ownIndex[source] = static_cast<std::uint32_t>(i);
        vertices[i].at = mesh.vertices[source];
        vertices[i].formula = &draft_.blocks[draft_.homes[source].block].formula;
        vertices[i].whole = whole[source] != 0;
        vertices[i].rough = draft_.rough[source] != 0;
    });
    resizeWithRoom(triangles, taken_.size());
    forEach(taken_.size(), kLightGrain, [&](size_t i) {
        const Triangle& corners = mesh.triangles[taken_[i]];
        triangles[i] = {{ownIndex[corners[0]], ownIndex[corners[1]], ownIndex[corners[2]]},
                        draft_.faceIdOf(taken_[i])};
    });
    // Each share of the vertices picks its own out of all the triangles.
    forChunks(vertices.size(), vertices.size() / 8 + 1, [&](Range share) {
        for (std::uint32_t i = 0; i < triangles.size(); ++i) {
            for (const std::uint32_t corner : triangles[i].corners) {
                if (corner - share.first < share.size()) vertices[corner].fan.push_back(i);
            }
        }
    });
}

void Seams::sortByPlace() {
    Coord least = Coord::Constant(std::numeric_limits<int>::max());
    for (const BlockContour& block : draft_.blocks) least = least.cwiseMin(block.origin);
    Buffer<std::uint64_t> keys(sources_.size());
    forEach(keys.size(), kLightGrain, [&](size_t i) {
        keys[i] = mortonKey((draft_.blocks[draft_.homes[sources_[i]].block].origin - least) / kLeafSize);
    });
    sources_ = pick(sources_, sortedOrder(keys));
}

void Seams::settle(SeamVertex& vertex, std::uint32_t source) const {
    const std::array<const Face*, 3> faces = draft_.facesOf(source);
    const std::span own(faces.begin(), std::ranges::find(faces, nullptr));
    const double reach = (kFormulaMargin - 0.5) * scale.voxel;
    const auto placeAt = [&](const Vec3& point, bool firm) {
        vertex.at = point;
        vertex.sides.clear();
        for (const Face* face : own) vertex.sides.push_back(sideAt(*face, point, firm));
    };
    const Vec3 start = vertex.at;
    if (!vertex.rough) return placeAt(start, true);
    if (leaveFilm(vertex, own, scale)) return;

    const std::optional<Vec3> exact = ontoFaces(own, start, reach, scale);
    if (exact && isOnSolid(draft_.blocks[draft_.homes[source].block].sample(*exact), scale)) {
        placeAt(*exact, true);
        // Between tangent faces, the linear ones draw a line anywhere, and there is no need to correct it.
        constexpr float kTangent = 0.04F;
        const auto isTangent = [&](const Side& side) {
            return (side.normal - vertex.sides[0].normal).norm() < kTangent;
        };
        if (own.size() == 1 || (*exact - start).norm() < 0.1 * scale.voxel ||
            !std::ranges::all_of(vertex.sides, isTangent))
            return;
    }
    const std::optional<Vec3> near = ontoSolid(*vertex.formula, start, reach, scale);
    vertex.adrift = !near;
    placeAt(near.value_or(start), false);
}

Mesh Seams::finish() {
    Mesh& mesh = draft_.mesh;
    if (triangles.empty()) return std::move(mesh);
    // What is new takes the places of what is gone, and the last of the mesh fill those that are left.
    Indices spareVertices =
        pick(sources_, indicesWhere(sources_.size(), [&](size_t i) { return vertices[i].fan.empty(); }));
    Indices places = sources_;
    places.resize(vertices.size());
    for (size_t i = sources_.size(); i < vertices.size(); ++i) {
        if (vertices[i].fan.empty()) continue;
        if (spareVertices.empty()) {
            spareVertices.push_back(static_cast<std::uint32_t>(mesh.vertices.size()));
            mesh.vertices.emplace_back();
        }
        places[i] = spareVertices.back();
        spareVertices.pop_back();
    }
    forEach(vertices.size(), kLightGrain, [&](size_t i) {
        if (!vertices[i].fan.empty()) mesh.vertices[places[i]] = vertices[i].at;
    });
    const Indices kept = indicesWhere(triangles.size(), [&](size_t i) { return !isRemoved(i); });
    const size_t filled = std::min(kept.size(), taken_.size());
    const size_t end = mesh.triangles.size();
    mesh.triangles.resize(end + kept.size() - filled);
    forEach(kept.size(), kLightGrain, [&](size_t i) {
        const Triangle& corners = triangles[kept[i]].corners;
        mesh.triangles[i < filled ? taken_[i] : end + i - filled] = {places[corners[0]], places[corners[1]],
                                                                     places[corners[2]]};
    });
    for (size_t i = taken_.size(); i > filled; --i) {
        mesh.triangles[taken_[i - 1]] = mesh.triangles.back();
        mesh.triangles.pop_back();
    }
    dropVertices(mesh, spareVertices);
    return std::move(mesh);
}

IndexRing Seams::ringOf(std::uint32_t vertex) const {
    IndexRing ring;
    for (const std::uint32_t triangle : vertices[vertex].fan)
        ring.push_back(triangles[triangle].after(vertex));
    return ring;
}

std::uint32_t Seams::triangleAlong(std::uint32_t from, std::uint32_t to) const {
    return *std::ranges::find_if(vertices[from].fan,
                                 [&](auto triangle) { return triangles[triangle].after(from) == to; });
}

bool Seams::areJoined(std::uint32_t a, std::uint32_t b) const {
    return std::ranges::any_of(vertices[a].fan, [&](auto triangle) { return triangles[triangle].has(b); });
}

bool Seams::canMerge(std::uint32_t gone, std::uint32_t kept) const {
    if (!vertices[kept].whole || vertices[gone].fan.size() + vertices[kept].fan.size() <= 6) return false;
    const IndexRing ring = ringOf(gone);
    const auto shared = [&](std::uint32_t triangle) {
        return std::ranges::count(ring, triangles[triangle].after(kept)) > 0;
    };
    return std::ranges::count_if(vertices[kept].fan, shared) == 2;
}

void Seams::merge(std::uint32_t gone, std::uint32_t kept) {
    for (const std::uint32_t index : IndexRing(vertices[gone].fan)) {
        SeamTriangle& triangle = triangles[index];
        if (triangle.has(kept)) {
            remove(index);
        } else {
            triangle.corners[triangle.placeOf(gone)] = kept;
            vertices[kept].fan.push_back(index);
        }
    }
    vertices[gone].fan.clear();
}

void Seams::flip(std::uint32_t a, std::uint32_t b, std::uint32_t faceId) {
    const std::uint32_t left = triangleAlong(a, b);
    const std::uint32_t right = triangleAlong(b, a);
    const std::uint32_t c = triangles[left].before(a);
    const std::uint32_t d = triangles[right].after(a);
    replace({left, right}, std::array<SeamTriangle, 2>{{{{a, d, c}, faceId}, {{b, c, d}, faceId}}});
}

void Seams::replace(const IndexRing& gone, std::span<const SeamTriangle> made) {
    for (const std::uint32_t triangle : gone) remove(triangle);
    for (size_t i = 0; i < made.size(); ++i) {
        triangles[gone.at(i)] = made[i];
        link(gone[i]);
    }
}

void Seams::split(std::uint32_t a, std::uint32_t b, SeamVertex middle) {
    const auto added = static_cast<std::uint32_t>(vertices.size());
    vertices.push_back(std::move(middle));
    for (const std::uint32_t index : {triangleAlong(a, b), triangleAlong(b, a)}) {
        const SeamTriangle whole = triangles[index];
        remove(index);
        triangles[index] = triangles.emplace_back(whole);
        triangles[index].corners[whole.placeOf(a)] = added;
        triangles.back().corners[whole.placeOf(b)] = added;
        link(index);
        link(static_cast<std::uint32_t>(triangles.size() - 1));
    }
}

void Seams::link(std::uint32_t triangle) {
    for (const std::uint32_t corner : triangles[triangle].corners) vertices[corner].fan.push_back(triangle);
}

void Seams::remove(std::uint32_t triangle) {
    for (const std::uint32_t corner : triangles[triangle].corners) {
        IndexRing& fan = vertices[corner].fan;
        *std::ranges::find(fan, triangle) = fan.back();
        fan.pop_back();
    }
    triangles[triangle].faceId = kNoFace;
}

Indices Seams::roughVertices() const {
    return indicesWhere(vertices.size(),
                        [&](size_t i) { return vertices[i].rough && !vertices[i].fan.empty(); });
}

void Seams::sweep(const Indices& chosen, const std::function<void(std::uint32_t)>& edit) {
    // Vertices come along a Morton curve, so a run of them has few neighbours outside it. Those wait until
    // the end.
    constexpr size_t kRun = 16384;
    const size_t runs = (vertices.size() + kRun - 1) / kRun;
    const Indices waiting = concatenate(mapChunks<Indices>(runs, 1, [&](Range run) {
        context_.checkCancelled();
        const auto isOwn = [&](std::uint32_t vertex) { return vertex / kRun == run.first; };
        Indices left;
        for (auto vertex = std::ranges::lower_bound(chosen, run.first * kRun);
             vertex != chosen.end() && isOwn(*vertex); ++vertex) {
            if (vertices[*vertex].fan.empty()) continue;
            std::ranges::all_of(ringOf(*vertex), isOwn) ? edit(*vertex) : left.push_back(*vertex);
        }
        return left;
    }));
    for (const std::uint32_t vertex : waiting) {
        if (!vertices[vertex].fan.empty()) edit(vertex);
    }
}

}  // namespace vdbtools
