#include "vdbtools/grid/handles.h"

#include <bit>

#include "vdbtools/grid/blocks.h"
#include "vdbtools/grid/flood.h"
#include "vdbtools/grid/neighbourhood.h"

namespace vdbtools {
namespace {

constexpr int kRadius = 6;
constexpr int kSide = 2 * kRadius + 1;
constexpr int kPadded = kSide + 2;

/// What the voxels of a cube look like, with one layer of material or of space round them.
class PaddedCube {
public:
    template <class IsInside>
    PaddedCube(bool padding, const IsInside& inside) {
        cells_.fill(padding);
        for (int i = 0; i < kSide * kSide * kSide; ++i) {
            const Coord at(i / (kSide * kSide), i / kSide % kSide, i % kSide);
            cells_[index(at + Coord::Ones())] = inside(i);
        }
    }

    /// The material's Euler number, by counting the corners, edges, squares and cubes between voxels.
    int euler() const {
        int sum = 0;
        for (int i = 0; i < kCells; ++i) {
            const Coord at = coordOf(i);
            unsigned corners = 0;
            for (int corner = 0; corner < 8; ++corner) {
                const Coord other = at + cubeCorner(corner);
                if (other.maxCoeff() < kPadded && cells_[index(other)]) corners |= 1U << corner;
            }
            const auto has = [&](unsigned wanted) { return int{(corners & wanted) == wanted}; };
            sum += has(0x01) - has(0x03) - has(0x05) - has(0x11) + has(0x0F) + has(0x33) + has(0x55) - has(0xFF);
            // The mesher spans a ring of six corners with material.
            sum += int{corners == 0x7E || corners == 0xBD || corners == 0xDB || corners == 0xE7};
        }
        return sum;
    }

    struct Pieces {
        int all = 0;
        int reachingOut = 0;  ///< Those that touch the cube's outermost voxels.
    };

    Pieces count(bool material) const {
        Pieces pieces;
        std::array<bool, kCells> seen{};
        std::vector<int> front;
        for (int start = 0; start < kCells; ++start) {
            if (seen[start] || cells_[start] != material) continue;
            bool reachesOut = false;
            seen[start] = true;
            for (front = {start}; !front.empty();) {
                const Coord at = coordOf(front.back());
                front.pop_back();
                reachesOut = reachesOut || at.minCoeff() <= 1 || at.maxCoeff() >= kSide;
                for (int i = 0; i < 27; ++i) {
                    const Coord next = at + neighbourStep(i);
                    if (!connects(neighbourStep(i), material) || next.minCoeff() < 0 || next.maxCoeff() >= kPadded) continue;
                    if (cells_[index(next)] == material && !std::exchange(seen[index(next)], true)) front.push_back(index(next));
                }
            }
            ++pieces.all;
            pieces.reachingOut += int{reachesOut};
        }
        return pieces;
    }

private:
    static constexpr int kCells = kPadded * kPadded * kPadded;
    static int index(const Coord& at) { return (at.x() * kPadded + at.y()) * kPadded + at.z(); }
    static Coord coordOf(int i) { return {i / (kPadded * kPadded), i / kPadded % kPadded, i % kPadded}; }

    std::array<bool, kCells> cells_{};
};

/// The voxels round a suspect one.
class Window {
public:
    Window(const Grid& grid, const VoxelEdits& edits, Coord centre) : centre_(std::move(centre)), voxelSize_(static_cast<float>(grid.voxelSize())) {
        for (int i = 0; i < kVoxels; ++i) {
            const auto edit = edits.find(centre_ + offsetOf(i));
            values_[i] = edit != edits.end() ? edit->second : grid.value(centre_ + offsetOf(i));
        }
    }

    struct Topology {
        int loops;  ///< Within the material, and within the space.
        int materialPieces;
        int spacePieces;
    };

    /// After moving the surface inward by `push` voxels at the centre.
    Topology topology(float push) const {
        const auto inside = [&](int i) { return isInside(pushed(i, push)); };
        const PaddedCube inSpace(false, inside);
        const PaddedCube inMaterial(true, inside);
        const PaddedCube::Pieces material = inSpace.count(true);
        const PaddedCube::Pieces space = inMaterial.count(false);
        // Loops are pieces plus cavities less the Euler number. Those of the padded material are, by
        // Alexander duality, those of the space within it.
        const int loops = material.all + inSpace.count(false).all - 1 - inSpace.euler() + inMaterial.count(true).all + space.all - inMaterial.euler();
        return {loops, material.reachingOut, space.reachingOut};
    }

    /// Returns whether it removed a handle.
    bool repair(VoxelEdits& edits) const {
        const Topology before = topology(0);
        if (before.loops == 0) return false;
        for (const float push : {-0.15F, 0.15F, -0.35F, 0.35F, -0.65F, 0.65F, -1.0F, 1.0F}) {
            const Topology after = topology(push);
            if (after.loops >= before.loops || after.materialPieces != before.materialPieces || after.spacePieces != before.spacePieces) continue;
            for (int i = 0; i < kVoxels; ++i) {
                if (pushed(i, push) != values_[i] && std::abs(values_[i]) < 2 * voxelSize_) edits[centre_ + offsetOf(i)] = pushed(i, push);
            }
            return true;
        }
        return false;
    }

private:
    static constexpr int kVoxels = kSide * kSide * kSide;
    static Coord offsetOf(int i) { return Coord(i / (kSide * kSide), i / kSide % kSide, i % kSide) - Coord::Constant(kRadius); }

    float pushed(int i, float push) const {
        const float falloff = std::max(0.0F, 1 - static_cast<float>(offsetOf(i).squaredNorm()) / 10);
        return values_[i] + push * voxelSize_ * falloff * falloff;
    }

    Coord centre_;
    float voxelSize_;
    std::array<float, kVoxels> values_{};
};

/// Whether the surface touches itself at a voxel: among the 26 round it, the material or the space next to
/// it is in two parts.
bool isPinch(const Neighbourhood& values, const Coord& voxel) {
    const bool material = isInside(values(voxel));
    std::array<bool, 27> open{};
    for (int i = 0; i < 27; ++i) open[i] = i != 13 && isInside(values(voxel + neighbourStep(i))) == material && (material || connects(neighbourStep(i), false));
    const auto visit = [&](const auto& self, int i) -> void {
        open[i] = false;
        for (int j = 0; j < 27; ++j) {
            if (open[j] && connects(neighbourStep(j) - neighbourStep(i), material)) self(self, j);
        }
    };
    int parts = 0;
    for (int i = 0; i < 27; ++i) {
        if (!open[i] || !connects(neighbourStep(i), material)) continue;
        ++parts;
        visit(visit, i);
    }
    return parts > 1;
}

/// The first corners of faces whose corners alternate, and the pinches in layers one voxel thick.
void findSuspects(const Grid& grid, const Coord& origin, std::vector<Coord>& suspects) {
    Neighbourhood values(grid, origin);
    const InsideRows rows = values.insideRows();
    bool extended = false;
    for (int x = 0; x < kLeafSize; ++x) {
        for (int y = 0; y < kLeafSize; ++y) {
            if (crossedEdges(rows, x, y) == 0) continue;
            if (!std::exchange(extended, true)) values.extendBackward();
            const unsigned row = rows[x][y];
            const unsigned alongX = row ^ rows[x + 1][y];
            const unsigned alongY = row ^ rows[x][y + 1];
            const unsigned alternating = (alongX & alongY & ~(row ^ rows[x + 1][y + 1])) | ((row ^ row >> 1) & ((alongX & alongX >> 1) | (alongY & alongY >> 1)));
            for (unsigned edges = crossedEdges(rows, x, y); edges != 0; edges &= edges - 1) {
                const Coord voxel(x, y, std::countr_zero(edges) % kLeafSize);
                const bool thin = isInside(values(voxel - Coord::Unit(std::countr_zero(edges) / kLeafSize))) != ((row >> voxel.z() & 1) != 0);
                const bool suspect = (alternating >> voxel.z() & 1) != 0 || (thin && isPinch(values, voxel));
                if (suspect && (suspects.empty() || suspects.back() != origin + voxel)) suspects.emplace_back(origin + voxel);
            }
        }
    }
}

}  // namespace

HandleRepair removeTinyHandles(const Grid& solid, const Context& context) {
    // With more suspects than this, whole walls are thinner than a voxel, and no local repair helps.
    constexpr size_t kMostSuspects = 5000;
    const Stage stage(context, "handles");
    const std::vector<Coord> origins = solid.leafOrigins();
    const std::vector<Coord> suspects = concatenate(mapChunks<std::vector<Coord>>(origins.size(), 64, [&](Range chunk) {
        context.checkCancelled();
        std::vector<Coord> found;
        for (const size_t i : chunk) findSuspects(solid, origins[i], found);
        return found;
    }));
    HandleRepair repair;
    if (suspects.size() > kMostSuspects) return repair;

    Buffer<std::uint8_t> curable(suspects.size());
    forEach(suspects.size(), 2, [&](size_t i) {
        context.checkCancelled();
        VoxelEdits trial;
        curable[i] = static_cast<std::uint8_t>(Window(solid, {}, suspects[i]).repair(trial));
    });
    for (size_t i = 0; i < suspects.size(); ++i) {
        context.checkCancelled();
        if (curable[i] != 0 && Window(solid, repair.edits, suspects[i]).repair(repair.edits)) ++repair.handles;
    }
    return repair;
}

}  // namespace vdbtools
