// Masks, scalars on a band, and dense arrays. convert.cpp and point_grid.cpp have the rest of forms.h.

#include "vdbtools/grid/forms.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/volume.h"

namespace vdbtools {
namespace {

/// The leaves that touch a box, and where their voxels are in a dense array of it.
class DenseLayout {
public:
    explicit DenseLayout(const CoordBox& box)
        : box_(box),
          first_(alignDown(box.min(), kLeafSize)),
          leaves_(((box.max() - first_) / kLeafSize + Coord::Ones()).cast<size_t>()),
          size_((box.sizes() + Coord::Ones()).cast<size_t>()) {}

    size_t leafCount() const { return leaves_.prod(); }

    Coord origin(size_t leaf) const {
        const Sizes at(leaf % leaves_.x(), leaf / leaves_.x() % leaves_.y(),
                       leaf / leaves_.x() / leaves_.y());
        return first_ + kLeafSize * at.cast<int>();
    }

    /// Calls `visit(index in the leaf, index in the array)`.
    template <class Visit>
    void forVoxels(const Coord& origin, const Visit& visit) const {
        const CoordBox part = box_.intersection(cubeAt(origin, kLeafSize));
        for (int z = part.min().z(); z <= part.max().z(); ++z) {
            for (int y = part.min().y(); y <= part.max().y(); ++y) {
                const size_t row = ((z - box_.min().z()) * size_.y() + (y - box_.min().y())) * size_.x();
                for (int x = part.min().x(); x <= part.max().x(); ++x)
                    visit(leafIndex({x, y, z}), row + (x - box_.min().x()));
            }
        }
    }

private:
    using Sizes = Eigen::Matrix<size_t, 3, 1>;

    CoordBox box_;
    Coord first_;
    Sizes leaves_;
    Sizes size_;
};

}  // namespace

GridSet maskSet(const Grid& solid) {
    VolumeBuilder<bool> builder(GridSet().with("", solid));
    for (const CoordBox& tile : solid.insideTiles()) builder.addTile(tile, true);
    LeafOf<bool> allTrue;
    allTrue.fill(true);
    const std::vector<Coord> origins = solid.leafOrigins();
    forEach(origins.size(), 128, [&](size_t i) {
        const float* values = solid.block(origins[i]).values;
        LeafMask inside{};
        for (int voxel = 0; voxel < kLeafVoxels; ++voxel) setBit(inside, voxel, isInside(values[voxel]));
        builder.addLeaf(origins[i], allTrue, inside);
    });
    return builder.finish("mask");
}

GridSet scalarSet(const Grid& like, const std::string& name,
                  const std::function<float(const Coord&, float distance)>& valueAt, const Context& context) {
    Stage stage(context, name);
    const Volume<float> band(GridSet().with("", like), "", name);
    const std::vector<Coord> origins = band.leafOrigins();
    context.requireMemory(static_cast<double>(origins.size()) * kLeafBytes,
                          fmt::format("the grid '{}'", name));
    VolumeBuilder<float> builder(band.alone());
    stage.forChunks(origins.size(), 4, 1, [&](Range chunk) {
        for (const size_t i : chunk) {
            const VolumeBlock<float> block = band.block(origins[i]);
            LeafValues values{};
            for (int voxel = 0; voxel < kLeafVoxels; ++voxel) {
                if (block.isActive(voxel))
                    values[voxel] = valueAt(origins[i] + leafOffset(voxel), block[voxel]);
            }
            builder.addLeaf(origins[i], values, block.active);
        }
    });
    return builder.finish(name);
}

GridSet denseToFog(const Coord& size, const Eigen::Affine3d& indexToWorld, std::span<const float> values,
                   const Context& context) {
    if (size.minCoeff() < 1 || size.cast<double>().prod() != static_cast<double>(values.size())) {
        throw InvalidArgument(fmt::format("{} values do not fill {} by {} by {} voxels", values.size(),
                                          size.x(), size.y(), size.z()));
    }
    Stage stage(context, "fog");
    const DenseLayout layout({Coord::Zero(), size - Coord::Ones()});
    const size_t nonZero = countWhere(values.size(), [&](size_t i) { return values[i] != 0; });
    context.requireMemory(static_cast<double>(std::min(nonZero, layout.leafCount())) * kLeafBytes,
                          "the fog volume");
    VolumeBuilder<float> builder(indexToWorld);
    stage.forChunks(layout.leafCount(), 64, 1, [&](Range chunk) {
        for (const size_t i : chunk) {
            LeafValues leaf{};
            LeafMask active{};
            layout.forVoxels(layout.origin(i), [&](int voxel, size_t index) {
                leaf[voxel] = values[index];
                setBit(active, voxel, values[index] != 0);
            });
            builder.addLeaf(layout.origin(i), leaf, active);
        }
    });
    return builder.finish("density", GridClass::Fog);
}

ImageVolume denseOf(const GridSet& grids, const std::string& name, const Context& context) {
    Stage stage(context, "densify");
    const Volume<float> volume(grids, name, "an image volume", context);
    const CoordBox box = volume.activeBox();
    if (box.isEmpty()) throw BadInput(fmt::format("grid '{}' is empty", volume.name()));
    const Vec3 size = box.max().cast<double>() - box.min().cast<double>() + Vec3::Ones();
    context.requireMemory(
        size.prod() * sizeof(float),
        fmt::format("a dense volume of {} by {} by {} voxels", size.x(), size.y(), size.z()),
        "choose larger voxels");
    ImageVolume dense{size.cast<int>(),
                      volume.indexToWorld() * Eigen::Translation3d(box.min().cast<double>()),
                      Buffer<float>(static_cast<size_t>(size.prod()))};
    const DenseLayout layout(box);
    stage.forChunks(layout.leafCount(), 64, 1, [&](Range chunk) {
        for (const size_t i : chunk) {
            const VolumeBlock<float> block = volume.block(layout.origin(i));
            layout.forVoxels(layout.origin(i),
                             [&](int voxel, size_t index) { dense.values[index] = block[voxel]; });
        }
    });
    return dense;
}

}  // namespace vdbtools
