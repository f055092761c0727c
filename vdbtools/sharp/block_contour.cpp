#include "vdbtools/sharp/block_contour.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <bit>
#include <boost/container/static_vector.hpp>
#include <numeric>

#include "vdbtools/core/buffer.h"
#include "vdbtools/core/error.h"
#include "vdbtools/mesh/cube_cases.h"
#include "vdbtools/mesh/polygon.h"
#include "vdbtools/sharp/block_kernel.h"
#include "vdbtools/sharp/pair_cutter.h"
#include "vdbtools/sharp/thin_parts.h"

namespace vdbtools {
namespace {

/// The bits that all of some corners have, and those that any has: as corners, their least and greatest.
std::pair<unsigned, unsigned> spanOfCorners(unsigned corners) {
    const auto anyOf = [&](unsigned x, unsigned y, unsigned z) {
        return unsigned{(corners & x) != 0} | unsigned{(corners & y) != 0} << 1 |
               unsigned{(corners & z) != 0} << 2;
    };
    return {7 & ~anyOf(0x55, 0x33, 0x0F), anyOf(0xAA, 0xCC, 0xF0)};
}

/// The sum of the steps through those walls of the cell in which all the corners lie.
Coord wallsOf(unsigned corners) {
    const auto [least, greatest] = spanOfCorners(corners);
    return cubeCorner(static_cast<int>(least)) - cubeCorner(static_cast<int>(7 & ~greatest));
}

struct CellEdge {
    int low;
    int high;
    std::array<double, 3> start;
    std::array<double, 3> step;
};

constexpr std::array<CellEdge, 12> kCellEdges = [] {
    std::array<CellEdge, 12> edges{};
    for (int edge = 0; edge < 12; ++edge) {
        const auto [corner, axis] = cubeEdge(edge);
        edges[edge] = {corner, corner | 1 << axis, {}, {}};
        for (int i = 0; i < 3; ++i) edges[edge].start[i] = corner >> i & 1;
        edges[edge].step[axis] = 1;
    }
    return edges;
}();

struct FaceLevels : detail::BlockLevels {
    void sample(const Face& face, const Lattice& lattice, const Coord& origin) {
        // A face that crosses a cell is within two voxels of all its corners.
        const double unit = kGreatestLevel / (2 * lattice.voxelSize);
        BlockValues values;
        face.surface->sampleBlock(lattice, origin, values);
        widenThinParts(*face.surface, lattice, origin, values);
        detail::findLevels(values, face.sign * unit, -face.growth * unit, *this);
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
            for (const FaceLevels& face : levels_) crossed |= face.crossed(x, y);
            for (; crossed != 0; crossed &= crossed - 1) contourCell({x, y, std::countr_zero(crossed)});
        }
        block_.plain.assign(plain_.begin(), plain_.end());
        for (int x = 1; x < kLeafSize; ++x)
            block_.plainBefore[x] = static_cast<std::uint16_t>(block_.plainBefore[x - 1] +
                                                               std::popcount(block_.plainBits[x - 1]));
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
            const FaceLevels& levels = levels_[slots_[face]];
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
            const unsigned inside = detail::insideCorners(corners_[terms[0].face]);
            if (detail::isSimpleCase(inside)) return addPlainCell(cell, terms[0].face, inside);
        } else if (terms.size() == 3 &&
                   contourPair(cell, {terms[1].face, terms[2].face}, terms[0].kind == Term::All)) {
            return;
        }
        if (!cutter_) cutter_.emplace();
        cutter_->cut(terms[0], corners_, [&](std::uint32_t face, std::span<const CutVertex> loop) {
            addLoop(block_.origin + cell, face, loop);
        });
    }

    /// Returns false if the cell must be cut into tetrahedra after all.
    bool contourPair(const Coord& cell, const std::array<std::uint32_t, 2>& faces, bool all) {
        if (!scale_.quickCuts) return false;
        const std::optional<detail::PairCut> cut = detail::cutPair(faces, corners_, all);
        if (!cut) return false;
        if (!cut->shows[0] || !cut->shows[1]) {
            const std::uint32_t face = faces[cut->shows[0] ? 0 : 1];
            if (cut->shows[0] || cut->shows[1])
                addPlainCell(cell, face, detail::insideCorners(corners_[face]));
            return true;
        }
        mark(block_.pairBits, cell);
        const CutVertex& first = cut->loops[0].front();
        const CutVertex& last = cut->loops[0].back();
        // A long chord gets a vertex in its middle, by which it can follow a tight curve.
        std::optional<std::uint32_t> hub;
        if ((first.offset - last.offset).squaredNorm() > kLongestChord * kLongestChord)
            hub = addOwnCorner(first.faces, lattice_.position(block_.origin + cell) +
                                                scale_.voxel / 2 * (first.offset + last.offset));
        for (int k = 0; k < 2; ++k) {
            const std::span loop(cut->loops[k].data(), cut->loops[k].size());
            addRims(block_.origin + cell, loop);
            hub ? addFan(*hub, loop.size() - 1, faces[k]) : addStrip(loop, faces[k]);
        }
        return true;
    }

    static void mark(BlockContour::CellBits& bits, const Coord& cell) {
        bits[cell.x()] |= std::uint64_t{1} << (cell.y() * kLeafSize + cell.z());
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
            const CellEdge& own = kCellEdges[edge];
            const double level = corners_[index][own.low];
            const Vec3 offset = Vec3::Map(own.start.data()) +
                                level / (level - corners_[index][own.high]) * Vec3::Map(own.step.data());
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
        mark(block_.plainBits, cell);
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
        if (lastAtPoint_.empty()) lastAtPoint_.assign(kBlockPoints, kNoCorner);
        std::uint32_t& last = lastAtPoint_[blockIndex(voxel - block_.origin)];
        for (std::uint32_t i = last; i != kNoCorner; i = earlierAtPoint_[i]) {
            if (block_.corners[i].key == key) return i;
        }
        earlierAtPoint_.push_back(last);
        block_.corners.push_back({key, vertex.faces, lattice_.position(cell) + scale_.voxel * vertex.offset});
        return last = static_cast<std::uint32_t>(block_.corners.size() - 1);
    }

    /// One that no other cell has.
    std::uint32_t addOwnCorner(const std::array<std::uint32_t, 3>& faces, const Vec3& position) {
        const auto number = static_cast<std::uint32_t>(block_.corners.size());
        earlierAtPoint_.push_back(kNoCorner);
        block_.corners.push_back(
            {{{block_.origin.x(), block_.origin.y(), block_.origin.z()}, 0, {number, 0, 0}},
             faces,
             position});
        return number;
    }

    /// Also makes it the loop in hand.
    void addRims(const Coord& cell, std::span<const CutVertex> loop) {
        ring_.clear();
        for (const CutVertex& vertex : loop) ring_.push_back(cornerOf(cell, vertex));
        for (size_t i = 0; i < loop.size(); ++i) {
            const size_t next = i + 1 < loop.size() ? i + 1 : 0;
            const Coord across = wallsOf(loop[i].corners | loop[next].corners);
            if (!across.isZero())
                block_.rims.push_back(
                    {ring_[i], ring_[next], cell, across, wallsOf(loop[next].corners) - across});
        }
    }

    /// To the first `sides` of the loop in hand.
    void addFan(std::uint32_t hub, size_t sides, std::uint32_t face) {
        for (size_t i = 0; i < sides; ++i)
            block_.facets.push_back({{ring_[i], ring_[(i + 1) % ring_.size()], hub}, faces_[face].id});
    }

    /// Fills a convex loop from its last side on, by the shorter diagonal each time.
    void addStrip(std::span<const CutVertex> loop, std::uint32_t face) {
        for (size_t first = 0, last = loop.size() - 1; last - first > 1;) {
            const bool ahead = (loop[first + 1].offset - loop[last].offset).squaredNorm() <
                               (loop[first].offset - loop[last - 1].offset).squaredNorm();
            block_.facets.push_back(
                {{ring_[first], ring_[ahead ? first + 1 : last - 1], ring_[last]}, faces_[face].id});
            ahead ? ++first : --last;
        }
    }

    void addLoop(const Coord& cell, std::uint32_t face, std::span<const CutVertex> loop) {
        addRims(cell, loop);
        if (triangulate(loop)) {
            for (const Triangle& t : triangles_)
                block_.facets.push_back({{ring_[t[0]], ring_[t[1]], ring_[t[2]]}, faces_[face].id});
            return;
        }
        Vec3 middle = Vec3::Zero();
        for (const std::uint32_t corner : ring_)
            middle += block_.corners[corner].position / static_cast<double>(ring_.size());
        addFan(addOwnCorner({face, kNoFace, kNoFace}, middle), ring_.size(), face);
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

    static constexpr std::uint32_t kNoCorner = 0xFFFFFFFF;
    static constexpr double kLongestChord = 0.9;  ///< In voxels.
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
    Buffer<FaceLevels> levels_;
    std::vector<size_t> slots_;  ///< Of each face, in those.
    boost::container::static_vector<BlockContour::PlainCell, kLeafVoxels> plain_;
    std::optional<CellCutter> cutter_;

    // Lists of the corners whose keys have the same voxel.
    std::vector<std::uint32_t> lastAtPoint_;
    std::vector<std::uint32_t> earlierAtPoint_;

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

BlockContour detail::leanContour(const Lattice& lattice, const Coord& origin, Formula formula,
                                 const SharpScale& scale) {
    BlockContour block{origin, std::move(formula)};
    BlockContourer(lattice, scale, block).run();
    return block;
}

BlockContour contourBlock(const Lattice& lattice, const Coord& origin, Formula formula,
                          const SharpScale& scale) {
    BlockContour block = detail::leanContour(lattice, origin, std::move(formula), scale);
    if (!block.plain.empty()) block.plainOfCell.resize(kLeafVoxels);
    for (size_t i = 0; i < block.plain.size(); ++i)
        block.plainOfCell[block.plain[i].index] = static_cast<std::uint16_t>(i + 1);
    return block;
}

}  // namespace vdbtools
