// The outer faces are the dual of marching cubes: a quad for each crossed edge, and a vertex for each loop
// of crossings in a cell. So cubes that touch only along an edge or at a corner get vertices of their own.
//
// That fails where both ends of such an edge stay joined through other cubes: four quads would share it.
// There the material is joined along the edge instead, and the two hollows beside it are kept apart.

#include "vdbtools/mesh/block_faces.h"

#include <fmt/format.h>

#include <bit>

#include "vdbtools/core/error.h"
#include "vdbtools/mesh/cube_cases.h"

namespace vdbtools {
namespace {

struct DualCase {
    std::array<std::uint8_t, 12> loopOfEdge{};
    std::vector<Vec3> nudges;  ///< For each loop, the way that its vertex leaves the others.
    int doubledFace = -1;      ///< `2 * axis + side` of a face that one loop passes twice. At most one does.
};

DualCase dualOf(const CubeCase& primal) {
    DualCase dual;
    auto edge = primal.edges.begin();
    for (const std::vector<Triangulation>& ways : primal.sheets) {
        Coord middle = Coord::Zero();
        std::array<int, 6> onFace{};
        for (size_t left = ways[0].triangles.size() + 2; left > 0; --left, ++edge) {
            dual.loopOfEdge[*edge] = static_cast<std::uint8_t>(dual.nudges.size());
            for (int axis = 0; axis < 3; ++axis) {
                if (axis == cubeEdge(*edge).axis) continue;
                const int side = cubeCorner(cubeEdge(*edge).corner)[axis];
                middle[axis] += 2 * side - 1;
                if (++onFace[2 * axis + side] == 4) dual.doubledFace = 2 * axis + side;
            }
        }
        dual.nudges.emplace_back(middle.cwiseSign().cast<double>() * (primal.sheets.size() > 1 ? 1 : 0));
    }
    return dual;
}

const std::array<DualCase, 256>& dualCases() {
    static const std::array<DualCase, 256> cases = [] {
        std::array<DualCase, 256> all;
        std::ranges::transform(cubeCases(), all.begin(), dualOf);
        return all;
    }();
    return cases;
}

unsigned insideCorners(const InsideRows& inside, const Coord& cell) {
    unsigned corners = 0;
    for (int i = 0; i < 4; ++i) {
        const unsigned row = inside[cell.x() + i % 2][cell.y() + i / 2] >> cell.z();
        corners |= ((row & 1) | (row & 2) << 3) << i;
    }
    return corners;
}

struct CutCell {
    std::uint16_t index;  ///< As for leafOffset().
    std::uint16_t verticesBefore;
    std::uint8_t corners;
    std::uint8_t dualCase;

    /// Whether the edge along `axis` that ends at the last corner is crossed. The cell owns its quad.
    bool ownsQuad(int axis) const { return ((corners >> 7 ^ corners >> (7 - (1 << axis))) & 1) != 0; }
};

struct CutBlock {
    InsideRows inside;
    std::array<std::uint8_t, kLeafVoxels / kLeafSize> cut;  ///< For each row, a bit for each cell.
    std::array<std::uint16_t, kLeafVoxels / kLeafSize> cellsBefore;
    std::vector<CutCell> cells;
    size_t vertices = 0;  ///< At first its own count, and then that of the blocks before it.
    size_t quads = 0;     ///< The same.

    const CutCell& cellAt(const Coord& cell) const {
        const int row = leafIndex(cell) / kLeafSize;
        return cells[cellsBefore[row] + std::popcount(cut[row] & ((1U << cell.z() % kLeafSize) - 1))];
    }
};

class FaceFinder {
public:
    FaceFinder(const BlockModel& model, Stage& stage, double share)
        : model_(model),
          stage_(stage),
          share_(share),
          mirrored_(model.indexToWorld.linear().determinant() < 0) {}

    QuadMesh run() {
        stage_.context().requireMemory(static_cast<double>(model_.blocks.size() * 2 * sizeof(CutBlock)),
                                       "the block model", "choose larger voxels");
        blocks_.resize(model_.blocks.size());
        forBlocks(&FaceFinder::readSigns);
        forBlocks(&FaceFinder::findCells);
        allocate();
        forBlocks(&FaceFinder::emit);
        return std::move(mesh_);
    }

private:
    void forBlocks(void (FaceFinder::*pass)(size_t)) {
        stage_.forChunks(blocks_.size(), 32, share_ / 3, [&](Range chunk) {
            for (const size_t block : chunk) (this->*pass)(block);
        });
    }

    void readSigns(size_t block) { blocks_[block].inside = model_.insideRows(model_.blocks[block]); }

    void findCells(size_t index) {
        CutBlock& block = blocks_[index];
        int count = 0;
        for (int row = 0; row < kLeafSize * kLeafSize; ++row) {
            const auto* low = &block.inside[row / kLeafSize][row % kLeafSize];
            const auto* high = &block.inside[row / kLeafSize + 1][row % kLeafSize];
            const unsigned any = low[0] | low[1] | high[0] | high[1];
            const unsigned all = low[0] & low[1] & high[0] & high[1];
            block.cut[row] = static_cast<std::uint8_t>((any | any >> 1) & ~(all & all >> 1));
            block.cellsBefore[row] = static_cast<std::uint16_t>(count);
            if (block.cut[row] != 0) count += std::popcount(block.cut[row]);
        }
        block.cells.reserve(count);
        for (int row = 0; row < kLeafSize * kLeafSize; ++row) {
            for (unsigned cut = block.cut[row]; cut != 0; cut &= cut - 1) {
                const int at = row * kLeafSize + std::countr_zero(cut);
                const auto corners = static_cast<std::uint8_t>(insideCorners(block.inside, leafOffset(at)));
                const bool joined = sharesDoubledFace(model_.blocks[index] + leafOffset(at), corners);
                const CutCell cell{static_cast<std::uint16_t>(at), static_cast<std::uint16_t>(block.vertices),
                                   corners, static_cast<std::uint8_t>(joined ? ~corners : corners)};
                block.cells.push_back(cell);
                block.vertices += cases_[cell.dualCase].nudges.size();
                for (int axis = 0; axis < 3; ++axis) block.quads += size_t{cell.ownsQuad(axis)};
            }
        }
    }

    bool sharesDoubledFace(const Coord& cell, unsigned corners) const {
        const int face = cases_[corners].doubledFace;
        if (face < 0) return false;
        const Coord across = cell + (face % 2 * 2 - 1) * Coord::Unit(face / 2);
        const Coord origin = alignDown(across, kLeafSize);
        const InsideRows& inside = blocks_[model_.blocks.find(origin)].inside;
        return cases_[insideCorners(inside, across - origin)].doubledFace == (face ^ 1);
    }

    void allocate() {
        size_t vertices = 0;
        size_t quads = 0;
        for (CutBlock& block : blocks_) {
            vertices += std::exchange(block.vertices, vertices);
            quads += std::exchange(block.quads, quads);
        }
        const std::string job = fmt::format("a mesh of {} quads", quads);
        if (quads > std::numeric_limits<std::int32_t>::max() / 2)
            throw TooLarge(job + " is too large to index");
        stage_.context().requireMemory(static_cast<double>(vertices * sizeof(Vec3) + quads * sizeof(Quad)),
                                       job, "choose larger voxels");
        mesh_.vertices.resize(vertices);
        mesh_.quads.resize(quads);
    }

    void emit(size_t index) {
        const CutBlock& block = blocks_[index];
        if (block.cells.empty()) return;
        const Coord& origin = model_.blocks[index];
        std::array<size_t, 8> owners{};
        for (int i = 0; i < 8; ++i) owners[i] = model_.blocks.find(origin + kLeafSize * cubeCorner(i));
        const auto vertexOn = [&](const Coord& at, int edge) {
            const CutBlock& owner = blocks_[owners[(at / kLeafSize).dot(Coord(1, 2, 4))]];
            const CutCell& cell = owner.cellAt(at);
            return static_cast<std::uint32_t>(owner.vertices + cell.verticesBefore +
                                              cases_[cell.dualCase].loopOfEdge[edge]);
        };
        Vec3* vertex = mesh_.vertices.data() + block.vertices;
        Quad* quad = mesh_.quads.data() + block.quads;
        for (const CutCell& cell : block.cells) {
            const Coord at = leafOffset(cell.index);
            const Vec3 middle = (origin + at).cast<double>().array() + 0.5;
            for (const Vec3& way : cases_[cell.dualCase].nudges)
                *vertex++ = model_.indexToWorld * (middle + model_.nudge * way);
            for (int axis = 0; axis < 3; ++axis) {
                if (!cell.ownsQuad(axis)) continue;
                const Coord u = Coord::Unit((axis + 1) % 3);
                const Coord v = Coord::Unit((axis + 2) % 3);
                *quad = {vertexOn(at, 4 * axis + 3), vertexOn(at + u, 4 * axis + 2),
                         vertexOn(at + u + v, 4 * axis), vertexOn(at + v, 4 * axis + 1)};
                if ((cell.corners >> 7 != 0) != mirrored_) std::swap((*quad)[1], (*quad)[3]);
                ++quad;
            }
        }
    }

    const BlockModel& model_;
    Stage& stage_;
    double share_;
    bool mirrored_;
    const std::array<DualCase, 256>& cases_ = dualCases();
    std::vector<CutBlock> blocks_;
    QuadMesh mesh_;
};

}  // namespace

QuadMesh outerFaces(const BlockModel& model, Stage& stage, double share) {
    return FaceFinder(model, stage, share).run();
}

}  // namespace vdbtools
