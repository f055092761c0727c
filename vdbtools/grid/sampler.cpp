#include "vdbtools/grid/sampler.h"

#include "vdbtools/grid/interpolate.h"

namespace vdbtools {

ScalarSampler::ScalarSampler(const GridSet& grids, const std::string& name)
    : volume_(grids, name, "a mask", {}, Prefer::Others) {
    if (volume_.gridClass() != GridClass::LevelSet || !(volume_.background() > 0)) return;
    const double voxelSize = volume_.indexToWorld().linear().colwise().norm().minCoeff();
    ramp_ = std::min(volume_.background(), static_cast<float>(3 * voxelSize));
}

double ScalarSampler::value(const Vec3& world) const {
    const Vec3 index = volume_.worldToIndex() * world;
    if (!isIndexable(index)) return volume_.background();
    const Coord low = floorOf(index);
    const VolumeBlock<float> block = volume_.block(low);
    return trilinear<double>(index - low.cast<double>(), [&](int corner) {
        const Coord voxel = low + cubeCorner(corner);
        const bool sameLeaf = alignDown(voxel, kLeafSize) == alignDown(low, kLeafSize);
        return sameLeaf ? block[leafIndex(voxel)] : volume_.value(voxel);
    });
}

float ScalarSampler::at(const Vec3& world) const {
    const double weight = ramp_ > 0 ? 1 - value(world) / ramp_ : value(world);
    return weight > 0 ? static_cast<float>(std::min(weight, 1.0)) : 0;
}

}  // namespace vdbtools
