#include "vdbtools/grid/sampler.h"

#include "vdbtools/grid/interpolate.h"

namespace vdbtools {

ScalarSampler::ScalarSampler(const GridSet& grids, const std::string& name)
    : volume_(grids, name, "a mask", {}, Prefer::Others) {
    if (volume_.gridClass() != GridClass::LevelSet || !(volume_.background() > 0)) return;
    const double voxelSize = volume_.indexToWorld().linear().colwise().norm().minCoeff();
    ramp_ = std::min(volume_.background(), static_cast<float>(3 * voxelSize));
}

float ScalarSampler::at(const Vec3& world) const {
    const Vec3 index = volume_.worldToIndex() * world;
    double value = volume_.background();
    if (isIndexable(index)) {
        const Coord low = floorOf(index);
        const VolumeBlock<float> block = volume_.block(low);
        value = trilinear<double>(index - low.cast<double>(), [&](int corner) {
            const Coord voxel = low + cubeCorner(corner);
            const bool sameLeaf = alignDown(voxel, kLeafSize) == alignDown(low, kLeafSize);
            return sameLeaf ? block[leafIndex(voxel)] : volume_.value(voxel);
        });
    }
    if (ramp_ > 0) value = 1 - value / ramp_;
    return value > 0 ? static_cast<float>(std::min(value, 1.0)) : 0;
}

}  // namespace vdbtools
