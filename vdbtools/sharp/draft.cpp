#include "vdbtools/sharp/draft.h"

#include <fmt/format.h>

#include <numeric>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/blocks.h"
#include "vdbtools/mesh/edges.h"

namespace vdbtools {
namespace {

constexpr std::uint32_t kNoVertex = 0xFFFFFFFF;
constexpr size_t kBlockGrain = 32;

using PlainCells = std::span<const BlockContour::PlainCell>;

/// The blocks' plain cells, in a few large arrays. Unlike many small ones, those go back to the system when
/// they are freed.
class PlainStore {
public:
    explicit PlainStore(double leaves) : unit_(static_cast<size_t>(16 * leaves) + size_t{4} * kLeafVoxels) {}

    std::span<BlockContour::PlainCell> take(size_t count) {
        if (slabs_.empty() || used_ + count > slabs_.back().size()) {
            slabs_.emplace_back(slabs_.empty() ? 3 * unit_ : unit_);
            used_ = 0;
        }
        return std::span(slabs_.back()).subspan(std::exchange(used_, used_ + count), count);
    }

private:
    size_t unit_;
    size_t used_ = 0;
    std::vector<Buffer<BlockContour::PlainCell>> slabs_;
};

/// In the order of their origins.
struct Contours {
    std::vector<BlockContour> blocks;
    std::vector<PlainCells> plain;
};

/// With a store, the plain cells move there.
Contours contourBlocks(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                       const SharpScale& scale, double leaves, PlainStore* store, Stage& stage) {
    // With all that tidying will make of it.
    constexpr double kCornerBytes = 700;
    constexpr size_t kCornersBetweenChecks = 1 << 20;
    std::vector<std::unique_ptr<std::pair<BlockContour, PlainCells>>> found;
    std::mutex mutex;
    size_t corners = 0;
    const auto contour = [&](const Coord& origin, Formula near) {
        BlockContour block = store != nullptr ? detail::leanContour(lattice, origin, std::move(near), scale)
                                              : contourBlock(lattice, origin, std::move(near), scale);
        if (block.plain.empty() && block.corners.empty()) return stage.context().checkCancelled();
        stage.advance(0.8 / (leaves + 1));
        std::vector<BlockContour::PlainCell> moved;
        if (store != nullptr) moved.swap(block.plain);
        auto entry = std::make_unique<std::pair<BlockContour, PlainCells>>(std::move(block), PlainCells());
        std::unique_lock lock(mutex);
        const size_t before = std::exchange(corners, corners + entry->first.corners.size());
        if (corners / kCornersBetweenChecks > before / kCornersBetweenChecks)
            stage.context().requireMemory(kCornerBytes * static_cast<double>(corners),
                                          "meshing so many creases", "choose larger voxels");
        const std::span<BlockContour::PlainCell> room =
            store != nullptr ? store->take(moved.size()) : entry->first.plain;
        entry->second = room;
        found.push_back(std::move(entry));
        lock.unlock();
        std::ranges::copy(moved, room.begin());
    };
    forSurfaceBlocks(formula, lattice, bounds, kFormulaMargin * scale.voxel, contour);

    std::ranges::sort(found, CoordLess(), [](const auto& entry) { return entry->first.origin; });
    Contours all;
    all.blocks.reserve(found.size());
    all.plain.reserve(found.size());
    for (const auto& entry : found) {
        all.blocks.push_back(std::move(entry->first));
        all.plain.push_back(entry->second);
    }
    return all;
}

BlockSet originsOf(const std::vector<BlockContour>& blocks) {
    std::vector<Coord> origins(blocks.size());
    std::ranges::transform(blocks, origins.begin(), &BlockContour::origin);
    return BlockSet(std::move(origins));
}

class Stitcher {
public:
    Stitcher(Draft& draft, std::vector<PlainCells> plain, double voxel)
        : draft_(draft),
          plain_(std::move(plain)),
          leastArea_(0.1 * voxel * voxel),
          blocks_(draft.blocks),
          origins_(originsOf(blocks_)) {}

    void run() {
        numberVertices();
        // The first pass counts the quads, so that the second can write them in their places.
        std::vector<size_t> firstTriangle(blocks_.size() + 1);
        std::vector<Pieces> parts = mapChunks<Pieces>(blocks_.size(), kBlockGrain, [&](Range chunk) {
            Pieces pieces;
            for (const size_t block : chunk) {
                placeVertices(block);
                const Around around(*this, block);
                forQuads(block, around,
                         [&](const auto& /*plain*/, const Quad& /*quad*/) { firstTriangle[block + 1] += 2; });
                joinCutCells(block, around, pieces);
            }
            return pieces;
        });
        std::partial_sum(firstTriangle.begin(), firstTriangle.end(), firstTriangle.begin());
        std::vector<size_t> firstCut{firstTriangle.back()};
        for (const Pieces& pieces : parts) firstCut.push_back(firstCut.back() + pieces.cut.size());
        std::vector<Triangle>& triangles = draft_.mesh.triangles;
        // Creases add a few, and room that stays unused takes no memory.
        triangles.reserve(firstCut.back() + firstCut.back() / 8);
        triangles.resize(firstCut.back());
        forChunks(blocks_.size(), kBlockGrain, [&](Range chunk) {
            for (const size_t block : chunk) joinPlainCells(block, triangles.data() + firstTriangle[block]);
            const size_t part = chunk.first / kBlockGrain;
            std::ranges::copy(std::exchange(parts[part].cut, {}), triangles.data() + firstCut[part]);
        });
        draft_.lastFaceIds = concatenateMember(parts, &Pieces::faceIds);
    }

private:
    using Quad = std::array<std::uint32_t, 4>;

    struct Pieces {
        std::vector<Triangle> cut;
        Indices faceIds;
    };

    /// The cells of a block and of its neighbours.
    class Around {
    public:
        Around(const Stitcher& all, size_t block) : all_(all), origin_(all.blocks_[block].origin) {
            blocks_.fill(kNoVertex);
            all.origins_.forNeighbours(origin_,
                                       [&](size_t other) { blocks_[slot(all.origins_[other])] = other; });
        }

        std::uint32_t vertexIn(const Coord& cell) const {
            const std::uint32_t block = blocks_[slot(cell)];
            const int item = block == kNoVertex ? -1 : all_.blocks_[block].findPlain(leafIndex(cell));
            return item < 0 ? kNoVertex : static_cast<std::uint32_t>(all_.firstPlain_[block] + item);
        }

        bool isPair(const Coord& cell) const {
            const std::uint32_t block = blocks_[slot(cell)];
            const int index = leafIndex(cell);
            return block != kNoVertex && (all_.blocks_[block].pairBits[index / 64] >> index % 64 & 1) != 0;
        }

        /// The vertex in each cell from one before the block on, by blockIndex().
        void tabulate(std::array<std::uint32_t, kBlockPoints>& vertices) const {
            vertices.fill(kNoVertex);
            for (int corner = 0; corner < 7; ++corner) {
                const Coord back = cubeCorner(corner);
                const std::uint32_t number = blocks_[slot(origin_ - back)];
                if (number == kNoVertex) continue;
                const BlockContour& block = all_.blocks_[number];
                const std::uint64_t wanted = (back.y() == 1 ? 0xFF00'0000'0000'0000 : ~0ULL) &
                                             (back.z() == 1 ? 0x8080'8080'8080'8080 : ~0ULL);
                const int shift = blockIndex(Coord::Ones() - kLeafSize * back);
                auto own = static_cast<std::uint32_t>(all_.firstPlain_[number]);
                for (int x = back.x() * (kLeafSize - 1); x < kLeafSize; ++x) {
                    for (std::uint64_t left = block.plainBits[x] & wanted; left != 0; left &= left - 1) {
                        const int index = 64 * x + std::countr_zero(left);
                        vertices[blockIndex(leafOffset(index)) + shift] =
                            corner == 0 ? own++ : own + block.findPlain(index);
                    }
                }
            }
        }

    private:
        int slot(const Coord& cell) const {
            const Coord offset = cell - origin_;
            return 9 * (offset.x() >> 3) + 3 * (offset.y() >> 3) + (offset.z() >> 3) + 13;
        }

        const Stitcher& all_;
        Coord origin_;
        std::array<std::uint32_t, 27> blocks_{};
    };

    void numberVertices() {
        for (size_t block = 0; block < blocks_.size(); ++block) {
            firstPlain_.push_back(firstPlain_.back() + plain_[block].size());
            firstCorner_.push_back(firstCorner_.back() + blocks_[block].corners.size());
        }
        if (firstPlain_.back() + firstCorner_.back() > 1U << 29)
            throw TooLarge(fmt::format("a mesh of {} vertices is too large to index",
                                       firstPlain_.back() + firstCorner_.back()));
        findOriginals();
        auto count = static_cast<std::uint32_t>(firstPlain_.back());
        vertexOfCorner_.resize(originals_.size());
        for (size_t i = 0; i < originals_.size(); ++i)
            vertexOfCorner_[i] = originals_[i] == i ? count++ : vertexOfCorner_[originals_[i]];
        draft_.mesh.vertices.reserve(count + count / 8);
        draft_.mesh.vertices.resize(count);
        draft_.plainFaces.resize(firstPlain_.back());
        draft_.homes.resize(count);
        draft_.rough.resize(count);
    }

    /// A corner on a block's wall is in several blocks.
    void findOriginals() {
        Buffer<const BlockContour::Key*> keys(firstCorner_.back());
        Buffer<std::uint64_t> hashes(keys.size());
        forEach(blocks_.size(), kBlockGrain, [&](size_t block) {
            size_t i = firstCorner_[block];
            for (const BlockContour::Corner& corner : blocks_[block].corners) {
                keys[i] = &corner.key;
                hashes[i++] = corner.key.hash() >> 32;
            }
        });
        originals_.resize(keys.size());
        Groups(hashes).forAll([&](Group group) {
            for (const std::uint32_t i : group)
                originals_[i] =
                    *std::ranges::find_if(group, [&](auto other) { return *keys[other] == *keys[i]; });
        });
    }

    void placeVertices(size_t index) {
        const BlockContour& block = blocks_[index];
        const auto place = [&](size_t vertex, size_t item, const Vec3& position, bool rough) {
            draft_.mesh.vertices[vertex] = position;
            draft_.homes[vertex] = {static_cast<std::uint32_t>(index), static_cast<std::uint32_t>(item)};
            draft_.rough[vertex] = static_cast<std::uint8_t>(rough);
        };
        for (size_t i = 0; i < plain_[index].size(); ++i) {
            const BlockContour::PlainCell& cell = plain_[index][i];
            place(firstPlain_[index] + i, i, cell.vertex, cell.rough);
            draft_.plainFaces[firstPlain_[index] + i] = cell.face;
        }
        for (size_t i = 0; i < block.corners.size(); ++i) {
            const size_t corner = firstCorner_[index] + i;
            if (originals_[corner] == corner)
                place(vertexOfCorner_[corner], block.plain.size() + i, block.corners[i].position, true);
        }
    }

    /// Visits the quad of each crossed edge that has four plain cells round it, with the first of those.
    template <class Visit>
    void forQuads(size_t index, const Around& around, const Visit& visit) const {
        constexpr std::array<int, 5> kStrides{kBlockSide * kBlockSide, kBlockSide, 1, kBlockSide * kBlockSide,
                                              kBlockSide};
        const PlainCells cells = plain_[index];
        std::array<std::uint32_t, kBlockPoints> vertices;
        around.tabulate(vertices);
        // Gathered first, which takes no branch.
        std::array<std::uint16_t, size_t{3} * kLeafVoxels + 1> edges;
        size_t count = 0;
        for (size_t i = 0; i < cells.size(); ++i) {
            for (unsigned axis = 0; axis < 3; ++axis) {
                edges[count] = static_cast<std::uint16_t>(4 * i + axis);
                count += (cells[i].inside ^ cells[i].inside >> (1 << axis)) & 1;
            }
        }
        for (const unsigned edge : std::span(edges).first(count)) {
            const BlockContour::PlainCell& plain = cells[edge / 4];
            const std::uint32_t* own = &vertices[blockIndex(leafOffset(plain.index) + Coord::Ones())];
            const int u = kStrides[edge % 4 + 2 - (plain.inside & 1)];
            const int v = kStrides[edge % 4 + 1 + (plain.inside & 1)];
            const Quad quad{*own, *(own - u), *(own - u - v), *(own - v)};
            if (std::max({quad[1], quad[2], quad[3]}) != kNoVertex) visit(plain, quad);
        }
    }

    void joinPlainCells(size_t index, Triangle* triangles) {
        const std::vector<Face>& faces = blocks_[index].formula.faces;
        forQuads(index, Around(*this, index), [&](const BlockContour::PlainCell& plain, const Quad& quad) {
            const double angle = faces[plain.face].surface->traits().creaseAngle;
            if (!splitQuad(quad, std::exchange(triangles, triangles + 2)) ||
                (angle > 0 && spansCrease(quad, angle))) {
                for (const std::uint32_t corner : quad)
                    std::atomic_ref(draft_.rough[corner]).store(1, std::memory_order_relaxed);
            }
        });
    }

    /// Returns false if neither diagonal gives two sound triangles.
    bool splitQuad(const Quad& quad, Triangle* halves) const {
        const auto at = [&](unsigned i) -> const Vec3& { return draft_.mesh.vertices[quad[i & 3]]; };
        const Vec3 first = at(2) - at(0);
        const Vec3 second = at(3) - at(1);
        const Vec3 normal = first.cross(second);
        const double square = normal.squaredNorm();
        const auto isSound = [&](unsigned start) {
            const Vec3 half = (at(start + 1) - at(start)).cross(at(start + 2) - at(start));
            const double share = half.dot(normal);
            return share > 0.05 * square && share < 0.95 * square && share > half.squaredNorm();
        };
        auto start = unsigned{first.squaredNorm() > second.squaredNorm()};
        bool sound = isSound(start);
        if (!sound) sound = isSound(start ^= 1);
        halves[0] = {quad[start], quad[start + 1], quad[start + 2]};
        halves[1] = {quad[start], quad[start + 2], quad[(start + 3) & 3]};
        return sound && square > leastArea_ * leastArea_;
    }

    bool spansCrease(const Quad& quad, double angle) const {
        const auto normalOf = [&](int i) {
            const Draft::Home home = draft_.homes[quad[i]];
            return plain_[home.block][home.item].normal;
        };
        for (int i = 0; i < 3; ++i) {
            for (int j = i + 1; j < 4; ++j) {
                if ((normalOf(i) - normalOf(j)).squaredNorm() > angle * angle) return true;
            }
        }
        return false;
    }

    /// Where a cut cell borders on plain ones, their vertices get triangles to its rim.
    void joinCutCells(size_t index, const Around& around, Pieces& pieces) const {
        const std::uint32_t* vertexOf = vertexOfCorner_.data() + firstCorner_[index];
        for (const auto& [corners, faceId] : blocks_[index].facets) {
            pieces.cut.emplace_back(vertexOf[corners[0]], vertexOf[corners[1]], vertexOf[corners[2]]);
            pieces.faceIds.push_back(faceId);
        }
        const BlockContour& block = blocks_[index];
        for (const BlockContour::Rim& rim : block.rims) {
            const BlockContour::Corner& end = block.corners[rim.to];
            const auto add = [&](std::uint32_t from, std::uint32_t to) {
                pieces.cut.emplace_back(vertexOf[rim.to], from, to);
                pieces.faceIds.push_back(end.key.ids[0]);
            };
            const std::array cells{Coord(rim.cell + rim.across), Coord(rim.cell + rim.across + rim.beside),
                                   Coord(rim.cell + rim.beside)};
            std::uint32_t last = vertexOf[rim.from];
            // The next cell may have a chord past the wall's diagonal, which leaves a sliver to fill.
            if (rim.beside.isZero() && end.faces[1] == kNoFace && around.isPair(cells[0]))
                add(last, vertexOf[rimAfter(block, rim).to]);
            for (const Coord& cell : std::span(cells).first(rim.beside.isZero() ? 1 : 3)) {
                const std::uint32_t vertex = around.vertexIn(cell);
                if (vertex == kNoVertex) break;
                add(std::exchange(last, vertex), vertex);
            }
        }
    }

    static const BlockContour::Rim& rimAfter(const BlockContour& block, const BlockContour::Rim& rim) {
        const BlockContour::Rim* next = &rim;
        while (next != block.rims.data() && next[-1].cell == rim.cell) --next;
        while (next->from != rim.to) ++next;
        return *next;
    }

    Draft& draft_;
    std::vector<PlainCells> plain_;  ///< Of each block.
    double leastArea_;               ///< Doubled. A smaller quad may be part of a speck.
    const std::vector<BlockContour>& blocks_;
    BlockSet origins_;
    std::vector<size_t> firstPlain_{0};
    std::vector<size_t> firstCorner_{0};
    Indices originals_;  ///< For each corner of all blocks, the first that is the same.
    Indices vertexOfCorner_;
};

Draft stitchedDraft(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                    const SharpScale& scale, double leaves, PlainStore* store, const Context& context) {
    Stage stage(context, "contour");
    Contours contours = contourBlocks(formula, bounds, lattice, scale, leaves, store, stage);
    Draft draft;
    draft.origin = bounds.min().array() - 4 * kLeafSize * scale.voxel;
    draft.blocks = std::move(contours.blocks);
    Stitcher(draft, std::move(contours.plain), scale.voxel).run();
    return draft;
}

}  // namespace

std::array<const Face*, 3> Draft::facesOf(size_t vertex) const {
    const BlockContour& block = blocks[homes[vertex].block];
    const size_t item = homes[vertex].item;
    if (vertex < plainFaces.size()) return {&block.formula.faces[plainFaces[vertex]]};
    if (item < block.plain.size()) return {&block.formula.faces[block.plain[item].face]};
    std::array<const Face*, 3> faces{};
    std::ranges::transform(
        block.corners[item - block.plain.size()].faces, faces.begin(),
        [&](std::uint32_t face) { return face == kNoFace ? nullptr : &block.formula.faces[face]; });
    return faces;
}

std::uint32_t Draft::faceIdOf(size_t triangle) const {
    const size_t first = mesh.triangles.size() - lastFaceIds.size();
    return triangle < first ? facesOf(mesh.triangles[triangle][0])[0]->id : lastFaceIds[triangle - first];
}

Draft draftMesh(const Formula& formula, const Bounds& bounds, const Lattice& lattice, const SharpScale& scale,
                double leaves, const Context& context) {
    return stitchedDraft(formula, bounds, lattice, scale, leaves, nullptr, context);
}

Draft detail::leanDraft(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                        const SharpScale& scale, double leaves, const Context& context) {
    PlainStore store(leaves);
    Draft draft = stitchedDraft(formula, bounds, lattice, scale, leaves, &store, context);
    forEach(draft.blocks.size(), 256, [&](size_t i) {
        draft.blocks[i].facets = std::vector<BlockContour::Facet>();
        draft.blocks[i].rims = std::vector<BlockContour::Rim>();
    });
    return draft;
}

}  // namespace vdbtools
