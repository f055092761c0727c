#include "vdbtools/volume/sampling.h"

#include "vdbtools/core/bits.h"
#include "vdbtools/grid/interpolate.h"

namespace vdbtools::detail {
namespace {

/// A place that is this near a voxel's plane is on it, so that rounding neither blurs nor activates.
constexpr double kOnVoxel = 1e-6;

bool isWithinReach(const Vec3& index) {
    return (index.array().abs() < 2.0 * kFarthestVoxel).all();
}

}  // namespace

VoxelState VoxelSampler::state(const Coord& voxel) {
    const VoxelBlock& own = block(voxel);
    VoxelState found{Vec3::Zero(), hasBit(own.active, leafIndex(voxel))};
    for (int k = 0; k < voxels_.layout().width; ++k)
        found.value[k] = voxels_.valueIn(own, leafIndex(voxel), k);
    return found;
}

template <int Side>
std::uint64_t VoxelSampler::gather(const Coord& low, int component,
                                   std::array<double, size_t{Side} * Side * Side>& values) {
    const int width = voxels_.layout().width;
    const bool floats = voxels_.layout().type == VoxelType::Float;
    const auto valueIn = [&](const VoxelBlock& own, int index) -> double {
        if (own.values == nullptr) return own.fill[component];
        index = index * width + component;
        return floats ? static_cast<const float*>(own.values)[index]
                      : static_cast<const double*>(own.values)[index];
    };
    // A bit for each axis along which the cube reaches into the next leaf.
    const Coord first = low - alignDown(low, kLeafSize);
    const int crossing = int{first.x() + Side > kLeafSize} | int{first.y() + Side > kLeafSize} << 1 |
                         int{first.z() + Side > kLeafSize} << 2;
    std::array<const VoxelBlock*, 8> blocks;
    for (int corner = crossing;; corner = (corner - 1) & crossing) {
        blocks[corner] = &block(low + (Side - 1) * cubeCorner(corner));
        if (corner == 0) break;
    }
    std::uint64_t active = 0;
#pragma GCC unroll 8
    for (int i = 0; i < Side * Side * Side; ++i) {
        const int x = first.x() + i / Side / Side;
        const int y = first.y() + i / Side % Side;
        const int z = first.z() + i % Side;
        const VoxelBlock& own = *blocks[x >> 3 | y >> 3 << 1 | z >> 3 << 2];
        const int index = (x & 7) << 6 | (y & 7) << 3 | (z & 7);
        values[i] = valueIn(own, index);
        if (Side == 2) active |= std::uint64_t{hasBit(own.active, index)} << i;
    }
    return active;
}

SampledNumber VoxelSampler::component(const Vec3& index, int component, Interpolation how) {
    const VoxelLayout& layout = voxels_.layout();
    if (!isWithinReach(index)) return {layout.background[component], false};
    if (how == Interpolation::Nearest || layout.holdsLabels()) {
        const VoxelState nearest = state(floorOf(index.array() + (0.5 + kOnVoxel)));
        return {nearest.value[component], nearest.active};
    }
    const Vec3 place = index - layout.offsetOf(component);
    const Coord low = floorOf(place.array() + kOnVoxel);
    const Vec3 t =
        (place - low.cast<double>()).unaryExpr([](double share) { return share < kOnVoxel ? 0 : share; });
    std::array<double, 8> near;
    const std::uint64_t counting =
        (t.x() > 0 ? 0xFF : 0x0F) & (t.y() > 0 ? 0xFF : 0x33) & (t.z() > 0 ? 0xFF : 0x55);
    const bool active = (gather<2>(low, component, near) & counting) != 0;
    const auto mix = [](double a, double b, double share) { return share > 0 ? a + (b - a) * share : a; };
    const auto plane = [&](int i) {
        return mix(mix(near[i], near[i + 1], t.z()), mix(near[i + 2], near[i + 3], t.z()), t.y());
    };
    const double linear = mix(plane(0), plane(4), t.x());
    if (how == Interpolation::Linear) return {linear, active};

    double least = near[0];
    double greatest = near[0];
    forSetBits(std::array{counting}, [&](size_t i) {
        least = std::min(least, near[i]);
        greatest = std::max(greatest, near[i]);
    });
    if (!(least < greatest)) return {linear, active};
    std::array<double, 64> wide;
    gather<4>(low.array() - 1, component, wide);
    const auto weights = [&](int axis) -> Eigen::Vector4d {
        return cubicWeights(static_cast<float>(t[axis])).cast<double>();
    };
    const Eigen::Vector<double, 16> face =
        (Eigen::Matrix<double, 16, 4>::Map(wide.data()).array() - linear).matrix().lazyProduct(weights(0));
    const double cubic = linear + weights(2).dot(Eigen::Matrix4d::Map(face.data()).lazyProduct(weights(1)));
    return {std::isfinite(cubic) ? std::clamp(cubic, least, greatest) : linear, active};
}

VoxelState VoxelSampler::at(const Vec3& index, Interpolation how) {
    VoxelState found{Vec3::Zero(), false};
    for (int k = 0; k < voxels_.layout().width; ++k) {
        const SampledNumber one = component(index, k, how);
        found.value[k] = one.value;
        found.active = found.active || one.active;
    }
    return found;
}

VoxelPatch::VoxelPatch(const Voxels& voxels, const CoordBox& wanted, bool withValues)
    : box(wanted), width(withValues ? voxels.layout().width : 0) {
    const Coord sizes = box.sizes().array() + 1;
    strides = {sizes.y() * sizes.z(), sizes.z(), 1};
    active.resize(sizes.prod());
    for (int k = 0; k < width; ++k) values[k].resize(active.size());
    const Coord first = alignDown(box.min(), kLeafSize);
    const Coord leaves = (box.max() - first).array() / kLeafSize + 1;
    VoxelLeaf leaf;
    for (int n = 0; n < leaves.prod(); ++n) {
        const Coord origin = first + kLeafSize * Coord(n / leaves.z() / leaves.y(),
                                                       n / leaves.z() % leaves.y(), n % leaves.z());
        withValues ? voxels.read(origin, leaf) : void(leaf.active = voxels.block(origin).active);
        const CoordBox part = box.intersection(cubeAt(origin, kLeafSize));
        for (Coord row = part.min(); row.x() <= part.max().x(); ++row.x()) {
            for (row.y() = part.min().y(); row.y() <= part.max().y(); ++row.y()) {
                const int from = leafIndex(row);
                const int to = indexOf(row);
                for (int z = 0; z <= part.sizes().z(); ++z) {
                    active[to + z] = std::uint8_t{hasBit(leaf.active, from + z)};
                    for (int k = 0; k < width; ++k) values[k][to + z] = leaf.values[k][from + z];
                }
            }
        }
    }
}

VoxelState VoxelPatch::at(int index) const {
    VoxelState found{Vec3::Zero(), active[index] != 0};
    for (int k = 0; k < width; ++k) found.value[k] = values[k][index];
    return found;
}

VoxelState commonestOf(std::vector<VoxelState>& states) {
    if (std::ranges::count(states, states[0]) == std::ssize(states)) return states[0];
    std::ranges::sort(states, {}, [](const VoxelState& one) {
        return std::tuple(!one.active, one.value.x(), one.value.y(), one.value.z());
    });
    size_t best = 0;
    size_t bestCount = 0;
    for (size_t i = 0, start = 0; i < states.size(); ++i) {
        if (states[i] != states[start]) start = i;
        if (i - start >= bestCount) std::tie(best, bestCount) = std::pair(start, i - start + 1);
    }
    return states[best];
}

}  // namespace vdbtools::detail
