#include "vdbtools/grid/handles.h"

#include <bit>

#include "vdbtools/grid/bit_cube.h"
#include "vdbtools/grid/flood.h"
#include "vdbtools/grid/neighbourhood.h"

namespace vdbtools {
namespace {

constexpr int kWindowSide = BitCube::kSide;
constexpr int kRadius = kWindowSide / 2;
constexpr int kWindowVoxels = kWindowSide * kWindowSide * kWindowSide;
static_assert(kWindowVoxels == std::tuple_size_v<decltype(HandleSuspect::values)>);

/// With more than this, whole walls are thinner than a voxel, and no local repair helps.
constexpr size_t kMostSuspects = 20000;

/// The voxels round a suspect one.
class Window {
public:
    Window(const HandleSuspect& suspect, const VoxelEdits& edits, double voxelSize)
        : centre_(suspect.centre), voxelSize_(static_cast<float>(voxelSize)), values_(suspect.values) {
        const auto last = edits.upper_bound(centre_ + offsetOf(kWindowVoxels - 1));
        for (auto edit = edits.lower_bound(centre_ + offsetOf(0)); edit != last; ++edit) {
            const Coord at = edit->first - centre_ - offsetOf(0);
            if (at.minCoeff() >= 0 && at.maxCoeff() < kWindowSide)
                values_[(at.x() * kWindowSide + at.y()) * kWindowSide + at.z()] = edit->second;
        }
    }

    static HandleSuspect suspectAt(const Grid& grid, const Coord& centre) {
        const Coord origin = alignDown(centre, kLeafSize);
        Neighbourhood values(grid, origin);
        values.extendBackward();
        HandleSuspect suspect{centre, {}};
        for (int i = 0; i < kWindowVoxels; ++i) suspect.values[i] = values(centre - origin + offsetOf(i));
        return suspect;
    }

    /// After moving the surface inward by `push` voxels at the centre.
    BitCube::Topology topology(float push) const {
        BitCube cube;
        for (int i = 0; i < kWindowVoxels; ++i) {
            if (isInside(push == 0 ? values_[i] : pushed(i, push))) cube.setInside(offsetOf(i) - offsetOf(0));
        }
        return cube.topology();
    }

    /// Returns whether it removed a handle.
    bool repair(VoxelEdits& edits) const {
        const BitCube::Topology before = topology(0);
        if (before.loops == 0) return false;
        for (const float push : {-0.15F, 0.15F, -0.35F, 0.35F, -0.65F, 0.65F, -1.0F, 1.0F}) {
            const BitCube::Topology after = topology(push);
            if (after.loops >= before.loops || after.materialPieces != before.materialPieces ||
                after.spacePieces < before.spacePieces)
                continue;
            for (int i = 0; i < kWindowVoxels; ++i) {
                if (pushed(i, push) != values_[i] && std::abs(values_[i]) < 2 * voxelSize_)
                    edits[centre_ + offsetOf(i)] = pushed(i, push);
            }
            return true;
        }
        return false;
    }

private:
    static Coord offsetOf(int i) {
        return Coord(i / (kWindowSide * kWindowSide), i / kWindowSide % kWindowSide, i % kWindowSide) -
               Coord::Constant(kRadius);
    }

    float pushed(int i, float push) const {
        const float falloff = std::max(0.0F, 1 - static_cast<float>(offsetOf(i).squaredNorm()) / 10);
        return values_[i] + push * voxelSize_ * falloff * falloff;
    }

    Coord centre_;
    float voxelSize_;
    std::array<float, kWindowVoxels> values_{};
};

/// Whether the surface touches itself at a voxel: among the 26 round it, the material or the space next to
/// it is in two parts.
bool isPinch(const Neighbourhood& values, const Coord& voxel) {
    const bool material = isInside(values(voxel));
    std::array<bool, 27> open{};
    for (int i = 0; i < 27; ++i)
        open[i] = i != 13 && isInside(values(voxel + neighbourStep(i))) == material &&
                  (material || connects(neighbourStep(i), false));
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

/// The first corners of faces whose corners alternate, and the pinches in layers one voxel thick. One
/// serves for those next to it in its leaf.
void findSuspects(const Grid& grid, const Coord& origin, std::vector<Coord>& suspects) {
    Neighbourhood values(grid, origin);
    const InsideRows rows = values.insideRows();
    bool extended = false;
    const size_t earlier = suspects.size();
    for (int x = 0; x < kLeafSize; ++x) {
        for (int y = 0; y < kLeafSize; ++y) {
            if (crossedEdges(rows, x, y) == 0) continue;
            if (!std::exchange(extended, true)) values.extendBackward();
            const unsigned row = rows[x][y];
            const unsigned alongX = row ^ rows[x + 1][y];
            const unsigned alongY = row ^ rows[x][y + 1];
            const unsigned alternating =
                (alongX & alongY & ~(row ^ rows[x + 1][y + 1])) |
                ((row ^ row >> 1) & ((alongX & alongX >> 1) | (alongY & alongY >> 1)));
            for (unsigned edges = crossedEdges(rows, x, y); edges != 0; edges &= edges - 1) {
                const Coord voxel(x, y, std::countr_zero(edges) % kLeafSize);
                const bool thin =
                    isInside(values(voxel - Coord::Unit(std::countr_zero(edges) / kLeafSize))) !=
                    ((row >> voxel.z() & 1) != 0);
                const bool suspect = (alternating >> voxel.z() & 1) != 0 || (thin && isPinch(values, voxel));
                if (suspect &&
                    (suspects.size() == earlier || (suspects.back() - origin - voxel).squaredNorm() > 1))
                    suspects.emplace_back(origin + voxel);
            }
        }
    }
}

}  // namespace

HandleSuspects findHandleSuspects(const Grid& solid, const std::optional<CoordBox>& region,
                                  const Context& context) {
    const std::vector<Coord> origins = solid.leafOrigins();
    const std::vector<Coord> places =
        concatenate(mapChunks<std::vector<Coord>>(origins.size(), 64, [&](Range chunk) {
            context.checkCancelled();
            std::vector<Coord> found;
            for (const size_t i : chunk) {
                if (!region || region->contains(origins[i])) findSuspects(solid, origins[i], found);
            }
            return found;
        }));
    if (places.size() > kMostSuspects) return {places.size()};
    return {places.size(),
            concatenate(mapChunks<std::vector<HandleSuspect>>(places.size(), 2, [&](Range chunk) {
                context.checkCancelled();
                std::vector<HandleSuspect> curable;
                for (const size_t i : chunk) {
                    const HandleSuspect suspect = Window::suspectAt(solid, places[i]);
                    if (VoxelEdits trial; Window(suspect, {}, solid.voxelSize()).repair(trial))
                        curable.push_back(suspect);
                }
                return curable;
            }))};
}

HandleRepair repairHandles(HandleSuspects suspects, double voxelSize, const Context& context) {
    HandleRepair repair;
    if (suspects.examined > kMostSuspects) return repair;
    std::ranges::sort(suspects.curable, CoordLess(), &HandleSuspect::centre);
    for (const HandleSuspect& suspect : suspects.curable) {
        context.checkCancelled();
        if (Window(suspect, repair.edits, voxelSize).repair(repair.edits)) ++repair.handles;
    }
    return repair;
}

HandleRepair removeTinyHandles(const Grid& solid, const Context& context) {
    const Stage stage(context, "handles");
    return repairHandles(findHandleSuspects(solid, {}, context), solid.voxelSize(), context);
}

}  // namespace vdbtools
