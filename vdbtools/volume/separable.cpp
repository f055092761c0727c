// Each pass sums along x, where a leaf's planes are whole arrays, and writes voxel (x, y, z) to (y, z, x). So
// three passes of one kind do all axes, and leave them as they were.

#include "vdbtools/volume/separable.h"

#include "vdbtools/volume/remake.h"

namespace vdbtools::detail {
namespace {

constexpr int kPlaneVoxels = kLeafSize * kLeafSize;

/// Bit `j` of plane `i` becomes bit `i` of row `j`.
LeafMask withAxesTurned(const LeafMask& planes) {
    if (planes == kAllVoxels || planes == kNoVoxels) return planes;
    LeafMask turned{};
    for (int word = 0; word < kLeafSize; ++word) {
        for (int plane = 0; plane < kLeafSize; ++plane) {
            // The product copies the byte eight times, the mask keeps another bit of each, and the sum
            // carries that to its byte's top.
            const std::uint64_t kept =
                (planes[plane] >> (8 * word) & 0xFF) * 0x0101'0101'0101'0101 & 0x8040'2010'0804'0201;
            turned[word] |= ((kept + 0x7F7F'7F7F'7F7F'7F7F) >> 7 & 0x0101'0101'0101'0101) << plane;
        }
    }
    return turned;
}

class FilterPass {
public:
    FilterPass(const Voxels& source, const AxisFilter& filter)
        : source_(source), filter_(filter), width_(source.layout().width) {}

    Voxels run(const VoxelLayout& layout, const Context& context) {
        const CoordBox extent = source_.extent();
        const auto resultAt = [&](double x) { return (x - filter_.shift) / filter_.scale; };
        const CoordBox domain =
            extent.isEmpty()
                ? extent
                : voxelsRound(
                      {Vec3(extent.min().y(), extent.min().z(), resultAt(extent.min().x() - filter_.reach)),
                       Vec3(extent.max().y(), extent.max().z(), resultAt(extent.max().x() + filter_.reach))});
        const auto fillingOf = [&](const CoordBox& box) {
            const auto sourceAt = [&](int x) { return filter_.scale * x + filter_.shift; };
            return source_.fillingOf(voxelsRound(
                {Vec3(std::ceil(sourceAt(box.min().z()) - filter_.reach), box.min().x(), box.min().y()),
                 Vec3(std::floor(sourceAt(box.max().z()) + filter_.reach), box.max().x(), box.max().y())}));
        };
        return remake(
            layout, domain, fillingOf,
            [&](const Coord& origin, VoxelLeaf& leaf) {
                source_.layout().type == VoxelType::Float ? fill<float>(origin, leaf)
                                                          : fill<double>(origin, leaf);
            },
            context);
    }

private:
    /// Of the eight planes of a leaf, for each component.
    struct LeafTaps {
        std::array<std::array<Taps, kLeafSize>, 3> taps;
        int first = std::numeric_limits<int>::max();
        int last = std::numeric_limits<int>::min();
    };

    const LeafTaps& tapsAt(int origin) {
        const std::scoped_lock lock(mutex_);
        const auto [entry, fresh] = taps_.try_emplace(origin);
        LeafTaps& all = entry->second;
        for (int i = 0; fresh && i < kLeafSize * width_; ++i) {
            const Taps& one = all.taps[i / kLeafSize][i % kLeafSize] =
                filter_.tapsOf(origin + i % kLeafSize, i / kLeafSize);
            all.first = std::min(all.first, one.first);
            all.last = std::max(all.last, one.first + static_cast<int>(one.weights.size()) - 1);
        }
        return all;
    }

    template <class Real>
    void fill(const Coord& origin, VoxelLeaf& leaf) {
        const LeafTaps& all = tapsAt(origin.z());
        const int first = all.first & -kLeafSize;
        const size_t count = (all.last - first) / kLeafSize + 1;
        thread_local std::vector<VoxelBlock> blocks;
        thread_local Buffer<LeafOf<Real>> copies;
        thread_local Buffer<const Real*> planes;
        blocks.resize(count);
        copies.resize(count);
        planes.resize(count * kLeafSize);
        for (size_t n = 0; n < count; ++n)
            blocks[n] = source_.block({first + kLeafSize * static_cast<int>(n), origin.x(), origin.y()});
        LeafMask active{};
        for (int k = 0; k < width_; ++k) {
            for (size_t n = 0; n < count; ++n) {
                const Real* values = componentIn(blocks[n], k, copies[n]);
                for (int x = 0; x < kLeafSize; ++x) planes[kLeafSize * n + x] = values + x * kPlaneVoxels;
            }
            alignas(64) std::array<std::array<Real, kPlaneVoxels>, kLeafSize> sums;
            for (int i = 0; i < kLeafSize; ++i) {
                const Taps& taps = all.taps[k][i];
                const size_t start = taps.first - first;
                sumPlanes(&planes[start], taps.weights, sums[i].data());
                for (size_t x = start; x < start + taps.weights.size() && ~active[i] != 0; ++x)
                    active[i] |= blocks[x / kLeafSize].active[x % kLeafSize];
            }
            using Planes = Eigen::Matrix<Real, kPlaneVoxels, kLeafSize>;
            Eigen::Matrix<double, kLeafSize, kPlaneVoxels>::Map(leaf.values[k].data()) =
                Planes::Map(sums[0].data()).transpose().template cast<double>();
        }
        leaf.active = withAxesTurned(active);
    }

    /// A leaf of single numbers is read where it lies.
    template <class Real>
    const Real* componentIn(const VoxelBlock& block, int component, LeafOf<Real>& copy) const {
        const auto* values = static_cast<const Real*>(block.values);
        if (values != nullptr && width_ == 1) return values;
        if (values == nullptr) copy.fill(static_cast<Real>(block.fill[component]));
        for (int i = 0; i < kLeafVoxels && values != nullptr; ++i) copy[i] = values[3 * i + component];
        return copy.data();
    }

    const Voxels& source_;
    const AxisFilter& filter_;
    int width_;
    std::mutex mutex_;
    std::map<int, LeafTaps> taps_;
};

}  // namespace

Voxels filteredByAxes(Voxels source, const VoxelLayout& layout, const std::array<AxisFilter, 3>& filters,
                      const Context& context) {
    const VoxelLayout between = source.layout().scratch();
    for (int axis = 0; axis < 3; ++axis)
        source = FilterPass(source, filters[axis]).run(axis < 2 ? between : layout, context);
    return source;
}

}  // namespace vdbtools::detail
