#include "vdbtools/grid/vectors.h"

namespace vdbtools {

Vec3f sampleVectors(const Volume<Vec3f>& volume, const Vec3& world) {
    const Vec3 index = volume.worldToIndex() * world;
    if (!isIndexable(index)) return volume.background();
    const auto at = [&](const Vec3& place) {
        const Coord low = floorOf(place);
        return trilinear<Vec3f>(Vec3f((place - low.cast<double>()).cast<float>()),
                                [&](int corner) { return volume.value(low + cubeCorner(corner)); });
    };
    if (volume.gridClass() != GridClass::Staggered) return at(index);
    const auto component = [&](int axis) { return at(index + Vec3::Unit(axis) / 2)[axis]; };
    return {component(0), component(1), component(2)};
}

GridSet denseToVectors(const Coord& size, const Eigen::Affine3d& indexToWorld, const std::string& name,
                       const std::function<Vec3f(const Coord&)>& valueAt, const Context& context) {
    const Eigen::Vector3<size_t> leaves = ((size.array() + kLeafSize - 1) / kLeafSize).cast<size_t>();
    context.requireMemory(3 * kLeafBytes * static_cast<double>(leaves.prod()), "a grid of vectors");
    VolumeBuilder<Vec3f> builder(indexToWorld);
    Stage(context, "convert").forChunks(leaves.prod(), 16, 1, [&](Range chunk) {
        for (const size_t leaf : chunk) {
            const Eigen::Vector3<size_t> place(leaf / leaves.z() / leaves.y(), leaf / leaves.z() % leaves.y(),
                                               leaf % leaves.z());
            const Coord origin = kLeafSize * place.cast<int>();
            LeafOf<Vec3f> values;
            LeafMask active{};
            for (int i = 0; i < kLeafVoxels; ++i) {
                const bool within = ((origin + leafOffset(i)).array() < size.array()).all();
                values[i] = within ? valueAt(origin + leafOffset(i)) : Vec3f::Zero();
                setBit(active, i, within);
            }
            builder.addLeaf(origin, values, active);
        }
    });
    return builder.finish(name);
}

}  // namespace vdbtools
