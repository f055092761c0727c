#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/sampling.h"
#include "vdbtools/volume/volume_edit.h"

namespace vdbtools::detail {
namespace {

/// Each pass copies the grid, and more steps would need a larger halo than they save.
constexpr int kStepsInPass = 4;

void takeMeanOfNeighbours(VoxelPatch& patch, int index, bool labels) {
    Vec3 sum = Vec3::Zero();
    int count = 0;
    for (int side = 0; side < 6 && !(labels && count > 0); ++side) {
        const VoxelState other = patch.at(index + (side < 3 ? 1 : -1) * patch.strides[side % 3]);
        if (other.active) sum += other.value;
        count += int{other.active};
    }
    for (int k = 0; k < patch.width; ++k) patch.values[k][index] = sum[k] / count;
}

/// Rows wrap round at the patch's sides, which spoils one more layer of its halo with each step.
void growPatch(VoxelPatch& patch, int steps, bool extend, bool labels) {
    const int plane = patch.strides.x();
    const int row = patch.strides.y();
    const int end = static_cast<int>(patch.active.size()) - plane;
    Buffer<std::uint8_t> next = patch.active;
    for (int step = 0; step < std::abs(steps); ++step) {
        const std::uint8_t* was = patch.active.data();
        std::uint8_t* is = next.data();
        for (int i = plane; i < end; ++i) {
            const std::uint8_t sum = was[i] + was[i - 1] + was[i + 1] + was[i - row] + was[i + row] +
                                     was[i - plane] + was[i + plane];
            is[i] = std::uint8_t{sum > (steps > 0 ? 0 : 6)};
        }
        for (int i = plane; i < end && extend; ++i) {
            if (is[i] > was[i]) takeMeanOfNeighbours(patch, i, labels);
        }
        patch.active.swap(next);
    }
}

Voxels grownOnce(const Voxels& voxels, int steps, bool extend, const Context& context) {
    const VoxelLayout& layout = voxels.layout();
    const auto fill = [&](const Coord& origin, VoxelLeaf& leaf) {
        voxels.read(origin, leaf);
        if (leaf.active == (steps > 0 ? kAllVoxels : kNoVoxels)) return;
        VoxelPatch patch(voxels, widened(cubeAt(origin, kLeafSize), std::abs(steps)), /*withValues=*/extend);
        growPatch(patch, steps, extend, layout.holdsLabels());
        for (int i = 0; i < kLeafVoxels; ++i) {
            const int place = patch.indexOf(origin + leafOffset(i));
            if ((patch.active[place] != 0) == hasBit(leaf.active, i)) continue;
            const bool inside = layout.isLevelSet() && leaf.values[0][i] < 0;
            const Vec3 value = extend      ? patch.at(place).value
                               : steps > 0 ? leaf.at(i, layout.width).value
                                           : Vec3((inside ? -1 : 1) * layout.background);
            leaf.set(i, {value, steps > 0}, layout.width);
        }
    };
    const auto fillingOf = [&](const CoordBox& box) {
        return voxels.fillingOf(widened(box, std::abs(steps)));
    };
    return remake(layout, widened(voxels.extent(), std::max(steps, 0)), fillingOf, fill, context);
}

}  // namespace

Voxels withRegionGrown(Voxels voxels, int steps, bool extend, const Context& context) {
    // A mask's new voxels are true, or they would not be part of it.
    const bool spreads = steps > 0 && (extend || voxels.layout().type >= VoxelType::Bool);
    for (int pass = 0; steps != 0; steps -= pass) {
        pass = std::clamp(steps, -kStepsInPass, kStepsInPass);
        voxels = grownOnce(voxels, pass, spreads, context);
    }
    return voxels;
}

}  // namespace vdbtools::detail
