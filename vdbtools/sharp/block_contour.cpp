#include "vdbtools/sharp/block_contour.h"

#include <fmt/format.h>

#include <bit>
#include <boost/container/static_vector.hpp>
#include <numeric>
#include <unordered_map>

#include "vdbtools/core/buffer.h"
#include "vdbtools/core/error.h"
#include "vdbtools/mesh/cube_cases.h"
#include "vdbtools/mesh/polygon.h"
#include "vdbtools/sharp/thin_parts.h"

namespace vdbtools {
namespace {

/// Whether a case is one sheet that crosses no wall twice. Only such cells can have one vertex each and
/// still make a manifold.
bool isSimpleCase(unsigned inside) {
    static const std::array<bool, 256> simple = [] {
        std::array<bool, 256> table{};
        for (int corners = 0; corners < 256; ++corners) {
            std::array<int, 6> crossings{};
            for (const int edge : cubeCases()[corners].edges) {
                for (int axis = 0; axis < 3; ++axis) {
                    if (axis != cubeEdge(edge).axis)
                        ++crossings[2 * axis + (cubeEdge(edge).corner >> axis & 1)];
                }
            }
            table[corners] = cubeCases()[corners].sheets.size() == 1 && std::ranges::max(crossings) < 4;
        }
        return table;
    }();
    return simple[inside];
}

/// The bits that all of some corners have, and those that any has: as corners, their least and greatest.
std::pair<unsigned, unsigned> spanOfCorners(unsigned corners) {
    std::pair<unsigned, unsigned> span{7, 0};
    for (; corners != 0; corners &= corners - 1) {
        span.first &= std::countr_zero(corners);
        span.second |= std::countr_zero(corners);
    }
    return span;
}

/// The sum of the steps through those walls of the cell in which all the corners lie.
Coord wallsOf(unsigned corners) {
    const auto [least, greatest] = spanOfCorners(corners);
    return cubeCorner(static_cast<int>(least)) - cubeCorner(static_cast<int>(7 & ~greatest));
}

/// One face's values in a block.
struct BlockLevels {
    std::array<std::int32_t, kBlockPoints> levels;
    std::array<std::array<std::uint16_t, kBlockSide>, kBlockSide> inside;  ///< A bit for each z.

    void sample(const Face& face, const Lattice& lattice, const Coord& origin) {
        // A face that crosses a cell is within two voxels of all its corners.
        const double unit = kGreatestLevel / (2 * lattice.voxelSize);
        BlockValues values;
        face.surface->sampleBlock(lattice, origin, values);
        widenThinParts(*face.surface, lattice, origin, values);
        for (int i = 0; i < kBlockPoints; ++i) {
            const double level = (face.sign * values[i] - face.growth) * unit + kGreatestLevel;
            const double capped = level < 2.0 * kGreatestLevel ? level : 2.0 * kGreatestLevel;
            levels[i] = static_cast<std::int32_t>(capped > 0 ? capped : 0) - kGreatestLevel;
        }
        for (int row = 0; row < kBlockSide * kBlockSide; ++row) {
            unsigned bits = 0;
            for (int z = 0; z < kBlockSide; ++z)
                bits |= static_cast<unsigned>(levels[row * kBlockSide + z] < 0) << z;
            inside[row / kBlockSide][row % kBlockSide] = static_cast<std::uint16_t>(bits);
        }
    }

    /// A bit for each cell of a row that the face crosses.
    unsigned crossed(int x, int y) const {
        const unsigned any = inside[x][y] | inside[x + 1][y] | inside[x][y + 1] | inside[x + 1][y + 1];
        const unsigned all = inside[x][y] & inside[x + 1][y] & inside[x][y + 1] & inside[x + 1][y + 1];
        return (any | any >> 1) & ~(all & all >> 1) & 0xFF;
    }

    CornerLevels at(const Coord& cell) const {
        CornerLevels corners;
        for (int i = 0; i < 8; ++i) corners[i] = levels[blockIndex(cell + cubeCorner(i))];
        return corners;
    }
};

struct KeyHash {
    size_t operator()(const BlockContour::Key& key) const { return key.hash(); }
};

class BlockContourer {
public:
    BlockContourer(const Lattice& lattice, const SharpScale& scale, BlockContour& block)
        : lattice_(lattice), scale_(scale), block_(block), faces_(block.formula.faces) {}

    void run() {
        if (!sampleFaces()) return;
        for (int row = 0; row < kLeafSize * kLeafSize; ++row) {
            const int x = row / kLeafSize;
            const int y = row % kLeafSize;
            unsigned crossed = 0;
            for (const BlockLevels& face : levels_) crossed |= face.crossed(x, y);
            for (; crossed != 0; crossed &= crossed - 1) contourCell({x, y, std::countr_zero(crossed)});
        }
        block_.plain.assign(plain_.begin(), plain_.end());
        if (!plain_.empty()) block_.plainOfCell.resize(kLeafVoxels);
        for (size_t i = 0; i < plain_.size(); ++i)
            block_.plainOfCell[plain_[i].index] = static_cast<std::uint16_t>(i + 1);
    }

private:
    /// The work in a cell grows with the square of its faces, or worse.
    void requireFew(const Terms& terms, size_t most) const {
        if (terms.size() <= most) return;
        const auto count = static_cast<size_t>(std::ranges::count(terms, Term::Leaf, &Term::kind));
        if (count <= most) return;
        const Vec3 place = lattice_.position(block_.origin.array() + kLeafSize / 2);
        throw TooLarge(
            fmt::format("{} faces crowd together near ({:.4g}), which is too many; remove repeated "
                        "primitives, or choose smaller voxels",
                        count, fmt::join(place, ", ")));
    }

    bool sampleFaces() {
        const Bounds box =
            grown({lattice_.position(block_.origin), lattice_.position(block_.origin.array() + kLeafSize)},
                  kFarthestMove * scale_.voxel);
        const Bounds wide = grown(box, kThinReach * scale_.voxel);
        const auto judge = [&](std::uint32_t face) {
            return coverOf(faces_[face], faces_[face].surface->traits().thin ? wide : box);
        };
        if (prune(block_.formula.terms[0], judge, terms_) != Cover::Mixed) return false;
        for (const Face& face : faces_) {
            if (face.surface->traits().tip) cones_.push_back(&face);
        }
        requireFew(terms_, kMostInBlock);
        block_.core = box;
        slots_.resize(faces_.size());
        corners_.resize(faces_.size());
        verdicts_.resize(faces_.size());
        levels_.reserve(terms_.size());
        for (const Term& term : terms_) {
            if (term.kind != Term::Leaf) continue;
            slots_[term.face] = levels_.size();
            levels_.resize(levels_.size() + 1);
            levels_.back().sample(faces_[term.face], lattice_, block_.origin);
        }
        return true;
    }

    void contourCell(const Coord& cell) {
        if (terms_.size() == 1) {
            corners_[terms_[0].face] = levels_[0].at(cell);
            return contourTerms(cell, terms_);
        }
        const auto judge = [&](std::uint32_t face) {
            const BlockLevels& levels = levels_[slots_[face]];
            if ((levels.crossed(cell.x(), cell.y()) >> cell.z() & 1) == 0)
                return (levels.inside[cell.x()][cell.y()] >> cell.z() & 1) != 0 ? Cover::Full : Cover::Empty;
            corners_[face] = levels.at(cell);
            return verdicts_[face] = Cover::Mixed;
        };
        cellTerms_.clear();
        if (prune(terms_[0], judge, cellTerms_) != Cover::Mixed) return;
        requireFew(cellTerms_, kMostInCell);
        if (cellTerms_.size() == 1 || dropShadowedFaces()) contourTerms(cell, cellTerms_);
    }

    void contourTerms(const Coord& cell, const Terms& terms) {
        if (terms.size() == 1) {
            const std::uint32_t face = terms[0].face;
            unsigned inside = 0;
            for (int i = 0; i < 8; ++i) inside |= static_cast<unsigned>(corners_[face][i] < 0) << i;
            if (isSimpleCase(inside)) return addPlainCell(cell, face, inside);
        }
        if (!cutter_) cutter_.emplace();
        cutter_->cut(terms[0], corners_, [&](std::uint32_t face, std::span<const CutVertex> loop) {
            addLoop(block_.origin + cell, face, loop);
        });
    }

    /// Faces that coincide over wide areas would have all those cells cut, for nothing. Returns whether any
    /// surface is left.
    bool dropShadowedFaces() {
        for (const Term& group : cellTerms_) {
            for (const Term* a = group.firstChild(); a != group.next(); a = a->next()) {
                for (const Term* b = group.firstChild(); b != group.next(); b = b->next()) {
                    if (a != b && a->kind == Term::Leaf && b->kind == Term::Leaf)
                        judgePair(a->face, b->face, group.kind == Term::All);
                }
            }
        }
        spareTerms_.swap(cellTerms_);
        cellTerms_.clear();
        const auto judge = [&](std::uint32_t face) { return verdicts_[face]; };
        return prune(spareTerms_[0], judge, cellTerms_) == Cover::Mixed;
    }

    void judgePair(std::uint32_t face, std::uint32_t other, bool all) {
        if (verdicts_[face] != Cover::Mixed) return;
        const int sign = all ? 1 : -1;
        bool shadowed = true;
        bool apart = true;
        for (int i = 0; i < 8; ++i) {
            shadowed = shadowed && sign * (corners_[other][i] - corners_[face][i]) > 0;
            apart = apart && sign * (corners_[other][i] + corners_[face][i]) > 0;
        }
        if (apart || shadowed) verdicts_[face] = apart == all ? Cover::Empty : Cover::Full;
    }

    void addPlainCell(const Coord& cell, std::uint32_t index, unsigned inside) {
        const Face& face = faces_[index];
        const Vec3 least = lattice_.position(block_.origin + cell);
        std::array<Vec3, 6> crossings;
        size_t count = 0;
        Vec3 mean = Vec3::Zero();
        for (const int edge : cases_[inside].edges) {
            const auto [corner, axis] = cubeEdge(edge);
            const double level = corners_[index][corner];
            Vec3 offset = cubeCorner(corner).cast<double>();
            offset[axis] = level / (level - corners_[index][corner | 1 << axis]);
            mean += offset;
            crossings[count++] = least + scale_.voxel * offset;
        }
        mean = least + scale_.voxel / static_cast<double>(count) * mean;
        const std::optional<Vec3> given =
            face.surface->vertexFor(std::span(crossings).first(count), kFarthestMove * scale_.voxel);
        BlockContour::PlainCell plain{given.value_or(mean),
                                      Vec3f::Zero(),
                                      index,
                                      static_cast<std::uint16_t>(leafIndex(cell)),
                                      static_cast<std::uint8_t>(inside),
                                      false};
        plain.rough = (!given && !project(face, plain)) || isDoubtful(face, plain.vertex);
        plain_.push_back(plain);
    }

    /// Returns false if the surface bends too much within the cell to trust the result.
    bool project(const Face& face, BlockContour::PlainCell& plain) const {
        const SurfaceTraits& traits = face.surface->traits();
        Vec3 point = plain.vertex;
        for (int step = 0; step < 6; ++step) {
            const Sample sample = face.surface->sample(point);
            const TangentPlane plane = TangentPlane::of(sample, point);
            point = plane.point;
            if (!((point - plain.vertex).squaredNorm() < std::pow(kFarthestMove * scale_.voxel, 2))) break;
            if ((traits.distance && traits.creaseAngle == 0) ||
                std::abs(sample.value) < scale_.grain + traits.slack / 4) {
                plain.vertex = point;
                plain.normal = plane.normal.cast<float>();
                return true;
            }
        }
        return false;
    }

    /// Another face may bulge into the cell without reaching a corner.
    bool isDoubtful(const Face& face, const Vec3& vertex) const {
        for (const Face* pointed : cones_) {
            const double reach = (pointed == &face ? kTipReach : 2) * scale_.voxel;
            if ((vertex - pointed->surface->traits().tip.value_or(vertex)).norm() < reach) return true;
        }
        if (terms_.size() == 1) return false;
        const FaceSample sample = block_.formula.sample(terms_[0], vertex);
        return std::abs(sample.value) > scale_.touching(*sample.face);
    }

    std::uint32_t cornerOf(const Coord& cell, const CutVertex& vertex) {
        const unsigned least = spanOfCorners(vertex.corners).first;
        const Coord voxel = cell + cubeCorner(static_cast<int>(least));
        BlockContour::Key key{
            {voxel.x(), voxel.y(), voxel.z()}, static_cast<unsigned>(vertex.corners) >> least, vertex.faces};
        for (std::uint32_t& id : key.ids) id = id == kNoFace ? id : faces_[id].id;
        const auto [entry, added] = known_.try_emplace(key, block_.corners.size());
        if (added)
            block_.corners.push_back(
                {key, vertex.faces, lattice_.position(cell) + scale_.voxel * vertex.offset});
        return entry->second;
    }

    void addLoop(const Coord& cell, std::uint32_t face, std::span<const CutVertex> loop) {
        ring_.clear();
        for (const CutVertex& vertex : loop) ring_.push_back(cornerOf(cell, vertex));
        for (size_t i = 0; i < loop.size(); ++i) {
            const size_t next = (i + 1) % loop.size();
            const Coord across = wallsOf(loop[i].corners | loop[next].corners);
            if (!across.isZero())
                block_.rims.push_back(
                    {ring_[i], ring_[next], cell, across, wallsOf(loop[next].corners) - across});
        }
        if (triangulate(loop)) {
            for (const Triangle& t : triangles_)
                block_.facets.push_back({{ring_[t[0]], ring_[t[1]], ring_[t[2]]}, faces_[face].id});
            return;
        }
        BlockContour::Corner middle{block_.corners[ring_[0]].key, {face, kNoFace, kNoFace}, Vec3::Zero()};
        for (const std::uint32_t corner : ring_)
            middle.position += (block_.corners[corner].position) / static_cast<double>(ring_.size());
        const auto hub = static_cast<std::uint32_t>(block_.corners.size());
        middle.key = {{block_.origin.x(), block_.origin.y(), block_.origin.z()}, 0, {hub, 0, 0}};
        block_.corners.push_back(middle);
        for (size_t i = 0; i < ring_.size(); ++i)
            block_.facets.push_back({{ring_[i], ring_[(i + 1) % ring_.size()], hub}, faces_[face].id});
    }

    /// Returns false if rounding has put a diagonal in a wall or on a crease, where another loop may have it.
    bool triangulate(std::span<const CutVertex> loop) {
        const auto count = static_cast<std::uint32_t>(loop.size());
        triangles_.clear();
        if (count == 3) {
            triangles_.emplace_back(0, 1, 2);
            return true;
        }
        offsets_.clear();
        for (const CutVertex& vertex : loop) offsets_.push_back(vertex.offset);
        order_.resize(count);
        std::iota(order_.begin(), order_.end(), 0);
        triangulatePolygon(offsets_, order_, triangles_);
        const auto isSafe = [&](std::uint32_t a, std::uint32_t b) {
            const auto shared = std::ranges::count_if(loop[a].faces, [&](std::uint32_t face) {
                return face != kNoFace && std::ranges::count(loop[b].faces, face) > 0;
            });
            return b == (a + 1) % count ||
                   (shared == 1 && std::popcount(unsigned(loop[a].corners | loop[b].corners)) == 4);
        };
        return triangles_.size() == count - 2 && std::ranges::all_of(triangles_, [&](const Triangle& t) {
                   return isSafe(t[0], t[1]) && isSafe(t[1], t[2]) && isSafe(t[2], t[0]);
               });
    }

    static constexpr size_t kMostInBlock = 30000;
    static constexpr size_t kMostInCell = 800;
    static constexpr double kFarthestMove = 0.15;  ///< Of a plain cell's vertex onto its face, in voxels.

    const Lattice& lattice_;
    const SharpScale& scale_;
    BlockContour& block_;
    const std::vector<Face>& faces_;
    const std::array<CubeCase, 256>& cases_ = cubeCases();
    Terms& terms_ = block_.coreTerms;
    std::vector<const Face*> cones_;
    Buffer<BlockLevels> levels_;
    std::vector<size_t> slots_;  ///< Of each face, in those.
    boost::container::static_vector<BlockContour::PlainCell, kLeafVoxels> plain_;
    std::optional<CellCutter> cutter_;
    std::unordered_map<BlockContour::Key, std::uint32_t, KeyHash> known_;

    // Of the cell in hand.
    Terms cellTerms_;
    Terms spareTerms_;
    std::vector<CornerLevels> corners_;
    std::vector<Cover> verdicts_;

    // Of the loop in hand.
    std::vector<std::uint32_t> ring_;
    std::vector<std::uint32_t> order_;
    std::vector<Vec3> offsets_;
    std::vector<Triangle> triangles_;
};

}  // namespace

std::uint64_t BlockContour::Key::hash() const {
    std::uint64_t hash = corners;
    for (int i = 0; i < 3; ++i) {
        hash = (hash ^ (std::uint64_t{ids[i]} << 32 | static_cast<std::uint32_t>(voxel[i]))) *
               0x9E37'79B9'7F4A'7C15;
        hash ^= hash >> 29;
    }
    return hash;
}

BlockContour contourBlock(const Lattice& lattice, const Coord& origin, Formula formula,
                          const SharpScale& scale) {
    BlockContour block{origin, std::move(formula)};
    BlockContourer(lattice, scale, block).run();
    return block;
}

}  // namespace vdbtools
