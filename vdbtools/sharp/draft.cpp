#include "vdbtools/sharp/draft.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/blocks.h"
#include "vdbtools/mesh/edges.h"

namespace vdbtools {
namespace {

constexpr std::uint32_t kNoVertex = 0xFFFFFFFF;
constexpr size_t kBlockGrain = 32;

std::vector<BlockContour> contourBlocks(const Formula& formula, const Bounds& bounds, const Lattice& lattice,
                                        const SharpScale& scale, double leaves, Stage& stage) {
    // With all that tidying will make of it.
    constexpr double kCornerBytes = 700;
    constexpr size_t kCornersBetweenChecks = 1 << 20;
    std::vector<std::unique_ptr<BlockContour>> found;
    std::mutex mutex;
    size_t corners = 0;
    forSurfaceBlocks(formula, lattice, bounds, kFormulaMargin * scale.voxel,
                     [&](const Coord& origin, Formula near) {
                         BlockContour block = contourBlock(lattice, origin, std::move(near), scale);
                         if (block.plain.empty() && block.corners.empty())
                             return stage.context().checkCancelled();
                         stage.advance(0.8 / (leaves + 1));
                         const std::scoped_lock lock(mutex);
                         const size_t before = std::exchange(corners, corners + block.corners.size());
                         if (corners / kCornersBetweenChecks > before / kCornersBetweenChecks)
                             stage.context().requireMemory(kCornerBytes * static_cast<double>(corners),
                                                           "meshing so many creases", "choose larger voxels");
                         found.push_back(std::make_unique<BlockContour>(std::move(block)));
                     });
    std::ranges::sort(found, CoordLess(), &BlockContour::origin);
    std::vector<BlockContour> blocks;
    blocks.reserve(found.size());
    for (const auto& block : found) blocks.push_back(std::move(*block));
    return blocks;
}

BlockSet originsOf(const std::vector<BlockContour>& blocks) {
    std::vector<Coord> origins(blocks.size());
    std::ranges::transform(blocks, origins.begin(), &BlockContour::origin);
    return BlockSet(std::move(origins));
}

class Stitcher {
public:
    Stitcher(Draft& draft, double voxel)
        : draft_(draft),
          leastArea_(0.1 * voxel * voxel),
          blocks_(draft.blocks),
          origins_(originsOf(blocks_)) {}

    void run() {
        numberVertices();
        forEach(blocks_.size(), kBlockGrain, [&](size_t block) { placeVertices(block); });
        std::vector<Pieces> parts = mapChunks<Pieces>(blocks_.size(), kBlockGrain, [&](Range chunk) {
            Pieces pieces;
            pieces.plain.reserve(2 * (firstPlain_[chunk.last] - firstPlain_[chunk.first]));
            for (const size_t block : chunk) {
                const Around around(*this, block);
                joinPlainCells(block, around, pieces.plain);
                joinCutCells(block, around, pieces);
            }
            return pieces;
        });
        std::vector<std::vector<Triangle>> triangles;
        triangles.reserve(2 * parts.size());
        for (Pieces& pieces : parts) triangles.push_back(std::move(pieces.plain));
        for (Pieces& pieces : parts) triangles.push_back(std::move(pieces.cut));
        draft_.mesh.triangles = concatenate(std::move(triangles));
        draft_.lastFaceIds = concatenateMember(parts, &Pieces::faceIds);
    }

private:
    struct Pieces {
        std::vector<Triangle> plain;
        std::vector<Triangle> cut;
        Indices faceIds;
    };

    /// The plain cells of a block and of its neighbours.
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
        for (const BlockContour& block : blocks_) {
            firstPlain_.push_back(firstPlain_.back() + block.plain.size());
            firstCorner_.push_back(firstCorner_.back() + block.corners.size());
        }
        if (firstPlain_.back() + firstCorner_.back() > 1U << 29)
            throw TooLarge(fmt::format("a mesh of {} vertices is too large to index",
                                       firstPlain_.back() + firstCorner_.back()));
        findOriginals();
        auto count = static_cast<std::uint32_t>(firstPlain_.back());
        vertexOfCorner_.resize(originals_.size());
        for (size_t i = 0; i < originals_.size(); ++i)
            vertexOfCorner_[i] = originals_[i] == i ? count++ : vertexOfCorner_[originals_[i]];
        draft_.mesh.vertices.resize(count);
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
        for (size_t i = 0; i < block.plain.size(); ++i)
            place(firstPlain_[index] + i, i, block.plain[i].vertex, block.plain[i].rough);
        for (size_t i = 0; i < block.corners.size(); ++i) {
            const size_t corner = firstCorner_[index] + i;
            if (originals_[corner] == corner)
                place(vertexOfCorner_[corner], block.plain.size() + i, block.corners[i].position, true);
        }
    }

    /// A quad for each crossed edge with four plain cells round it.
    void joinPlainCells(size_t index, const Around& around, std::vector<Triangle>& triangles) {
        const BlockContour& block = blocks_[index];
        auto vertex = static_cast<std::uint32_t>(firstPlain_[index]);
        for (const BlockContour::PlainCell& plain : block.plain) {
            const Coord cell = block.origin + leafOffset(plain.index);
            for (int axis = 0; axis < 3; ++axis) {
                if (((plain.inside ^ plain.inside >> (1 << axis)) & 1) == 0) continue;
                const Coord u = Coord::Unit((axis + 1) % 3);
                const Coord v = Coord::Unit((axis + 2) % 3);
                std::array quad{vertex, around.vertexIn(cell - u), around.vertexIn(cell - u - v),
                                around.vertexIn(cell - v)};
                if (std::ranges::max(quad) == kNoVertex) continue;
                if ((plain.inside & 1) == 0) std::swap(quad[1], quad[3]);
                const double angle = block.formula.faces[plain.face].surface->traits().creaseAngle;
                if (!addQuad(quad, triangles) || (angle > 0 && spansCrease(quad, angle))) {
                    for (const std::uint32_t corner : quad)
                        std::atomic_ref(draft_.rough[corner]).store(1, std::memory_order_relaxed);
                }
            }
            ++vertex;
        }
    }

    /// Returns false if neither diagonal gives two sound triangles.
    bool addQuad(const std::array<std::uint32_t, 4>& quad, std::vector<Triangle>& triangles) const {
        const auto at = [&](int i) -> const Vec3& { return draft_.mesh.vertices[quad[i & 3]]; };
        const Vec3 first = at(2) - at(0);
        const Vec3 second = at(3) - at(1);
        const Vec3 normal = first.cross(second);
        const auto isSound = [&](int start) {
            const Vec3 half = (at(start + 1) - at(start)).cross(at(start + 2) - at(start));
            const double share = half.dot(normal) / normal.squaredNorm();
            return share > 0.05 && share < 0.95 && half.dot(normal - half) > 0;
        };
        int start = first.squaredNorm() <= second.squaredNorm() ? 0 : 1;
        bool sound = isSound(start);
        if (!sound) sound = isSound(start ^= 1);
        triangles.emplace_back(quad[start], quad[start + 1], quad[start + 2]);
        triangles.emplace_back(quad[start], quad[start + 2], quad[(start + 3) & 3]);
        return sound && normal.squaredNorm() > leastArea_ * leastArea_;
    }

    bool spansCrease(const std::array<std::uint32_t, 4>& quad, double angle) const {
        const auto normalOf = [&](int i) {
            const Draft::Home home = draft_.homes[quad[i]];
            return blocks_[home.block].plain[home.item].normal;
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
        for (const BlockContour::Rim& rim : blocks_[index].rims) {
            const std::array cells{Coord(rim.cell + rim.across), Coord(rim.cell + rim.across + rim.beside),
                                   Coord(rim.cell + rim.beside)};
            std::uint32_t last = vertexOf[rim.from];
            for (const Coord& cell : std::span(cells).first(rim.beside.isZero() ? 1 : 3)) {
                const std::uint32_t vertex = around.vertexIn(cell);
                if (vertex == kNoVertex) break;
                pieces.cut.emplace_back(vertexOf[rim.to], std::exchange(last, vertex), vertex);
                pieces.faceIds.push_back(draft_.facesOf(vertex)[0]->id);
            }
        }
    }

    Draft& draft_;
    double leastArea_;  ///< Doubled. A smaller quad may be part of a speck.
    const std::vector<BlockContour>& blocks_;
    BlockSet origins_;
    std::vector<size_t> firstPlain_{0};
    std::vector<size_t> firstCorner_{0};
    Indices originals_;  ///< For each corner of all blocks, the first that is the same.
    Indices vertexOfCorner_;
};

}  // namespace

std::array<const Face*, 3> Draft::facesOf(size_t vertex) const {
    const BlockContour& block = blocks[homes[vertex].block];
    const size_t item = homes[vertex].item;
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
    Stage stage(context, "contour");
    Draft draft;
    draft.origin = bounds.min().array() - 4 * kLeafSize * scale.voxel;
    draft.blocks = contourBlocks(formula, bounds, lattice, scale, leaves, stage);
    Stitcher(draft, scale.voxel).run();
    return draft;
}

}  // namespace vdbtools
