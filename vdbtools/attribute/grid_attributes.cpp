// The attribute field of grids.

#include <fmt/format.h>
#include <numbers>

#include "vdbtools/attribute/attribute_field.h"
#include "vdbtools/attribute/stencil.h"
#include "vdbtools/core/error.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/grid/interpolate.h"
#include "vdbtools/mesh/triangle_tree.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {
namespace {

using detail::TypedVoxels;

/// Reads one grid for one thread.
class VoxelSampler {
public:
    explicit VoxelSampler(const TypedVoxels& voxels)
        : voxels_(voxels), worldToIndex_(voxels.indexToWorld.inverse()), corners_(voxels.stored.blank(8)) {}

    /// Sets a row of `to`, which has the grid's own type. With `activeOnly`, the other voxels count only
    /// where none is active.
    void sample(const Vec3& place, bool activeOnly, Attribute& to, size_t row) {
        const Vec3 index = worldToIndex_ * place;
        if (voxels_.gridClass != GridClass::Staggered || to.width() != 3)
            return stencilAt(index, activeOnly).apply(corners_, to, row);
        Vec3 components;
        for (int axis = 0; axis < 3; ++axis) {
            stencilAt(index + Vec3::Unit(axis) / 2, activeOnly).apply(corners_, to, row);
            components[axis] = to.number(row, axis);
        }
        for (int axis = 0; axis < 3; ++axis) to.setNumber(row, axis, components[axis]);
    }

private:
    /// Of the rows of `corners_`, which it fills.
    detail::Stencil stencilAt(const Vec3& index, bool activeOnly) {
        // So that a place at a voxel's centre gets just that voxel, whatever the rounding.
        constexpr float kNoWeight = 1e-5F;
        constexpr double kOutOfReach = 2e9 - 2;
        const Vec3 within = isIndexable(index) ? index : Vec3::Constant(kOutOfReach);
        const Coord low = floorOf(within);
        const Vec3f share = (within - low.cast<double>()).cast<float>();
        detail::Stencil active;
        detail::Stencil all;
        for (int corner = 0; corner < 8; ++corner) {
            const Coord step = cubeCorner(corner);
            const float weight = (Vec3f::Ones() - step.cast<float>() - share).cwiseAbs().prod();
            if (weight < kNoWeight) continue;
            const TypedVoxels::Leaf& leaf = leafAt(low + step);
            const int voxel = leafIndex(low + step);
            std::memcpy(corners_.row(corner),
                        leaf.values != nullptr ? leaf.values + voxel * corners_.rowBytes() : leaf.fill.data(),
                        corners_.rowBytes());
            all.add(corner, weight);
            if (leaf.isActive(voxel)) active.add(corner, weight);
        }
        detail::Stencil& used = activeOnly && active.count > 0 ? active : all;
        used.normalise();
        return used;
    }

    const TypedVoxels::Leaf& leafAt(const Coord& voxel) {
        auto& [origin, leaf] = recent_[(voxel.x() & 8) >> 1 | (voxel.y() & 8) >> 2 | (voxel.z() & 8) >> 3];
        if (origin != alignDown(voxel, kLeafSize)) leaf = voxels_.leaf(origin = alignDown(voxel, kLeafSize));
        return leaf;
    }

    struct Recent {
        Coord origin = Coord::Ones();  ///< Which no leaf has.
        TypedVoxels::Leaf leaf;
    };

    const TypedVoxels& voxels_;
    Eigen::Affine3d worldToIndex_;
    Attribute corners_;
    std::array<Recent, 8> recent_;
};

/// The attribute that a grid stands for, from rows of the grid's own type.
Attribute asAttribute(const Attribute& rows, const TypedVoxels& voxels) {
    if (!voxels.written) return rows;
    Attribute typed = rows.convertedTo(voxels.written->type());
    if (typed.width() == voxels.written->width()) return typed;
    Attribute narrow = voxels.written->blank(rows.rows());
    forEach(rows.rows(), kLightGrain,
            [&](size_t i) { std::memcpy(narrow.row(i), typed.row(i), narrow.rowBytes()); });
    return narrow;
}

Attributes layoutOfGrids(const std::vector<TypedVoxels>& grids) {
    Attributes layout;
    for (const TypedVoxels& one : grids) layout.push_back(asAttribute(one.stored, one));
    return layout;
}

class GridAttributes final : public AttributeField {
public:
    GridAttributes(std::vector<TypedVoxels> grids, Lazy<Grid> solid)
        : AttributeField(layoutOfGrids(grids)), grids_(std::move(grids)), solid_(std::move(solid)) {}

    Samples at(std::span<const Vec3> places, const Context& context) const override {
        Samples samples = blank(places.size(), context);
        std::ranges::fill(samples.distances, 0.0F);
        std::vector<Vec3> feet(places.begin(), places.end());
        if (solid_) moveToSurface(feet, samples.distances, context);
        for (size_t k = 0; k < grids_.size(); ++k) {
            Attribute rows = grids_[k].stored.blank(feet.size());
            const bool activeOnly =
                solid_ && grids_[k].gridClass != GridClass::Fog && grids_[k].gridClass != GridClass::LevelSet;
            forChunks(feet.size(), 4096, [&](Range chunk) {
                context.checkCancelled();
                VoxelSampler sampler(grids_[k]);
                for (const size_t i : chunk) sampler.sample(feet[i], activeOnly, rows, i);
            });
            samples.values[k] = asAttribute(rows, grids_[k]);
        }
        return samples;
    }

private:
    /// The band's own voxels stay. Between them the level set tells the way, and farther out the surface's
    /// mesh is searched.
    void moveToSurface(std::vector<Vec3>& places, Buffer<float>& distances, const Context& context) const {
        const Grid& solid = *solid_;
        const Volume<float> volume(GridSet().with("", solid), "", "attributes");
        const Eigen::Matrix3d gradientToWorld = volume.worldToIndex().linear().transpose();
        // The corners of a cell that near all hold true distances.
        const double reach = solid.background() - std::numbers::sqrt3 * solid.voxelSize();
        forChunks(places.size(), 4096, [&](Range chunk) {
            VolumeCache<float> cache(volume);
            for (const size_t i : chunk) {
                const Vec3 index = volume.worldToIndex() * places[i];
                distances[i] = HUGE_VALF;
                if (!isIndexable(index)) continue;
                const Coord voxel = floorOf(index.array() + 0.5);
                if ((index - voxel.cast<double>()).isZero(1e-6) &&
                    cache.block(voxel).isActive(leafIndex(voxel))) {
                    distances[i] = std::abs(cache(voxel));
                    continue;
                }
                const Coord low = floorOf(index);
                std::array<double, 8> corners;
                for (int corner = 0; corner < 8; ++corner) corners[corner] = cache(low + cubeCorner(corner));
                const auto valueAt = [&](const Vec3& share) {
                    return trilinear<double>(share, [&](int corner) { return corners[corner]; });
                };
                const Vec3 share = index - low.cast<double>();
                const double value = valueAt(share);
                if (!(std::abs(value) < reach)) continue;
                const Vec3 slope(valueAt(share + Vec3::UnitX()), valueAt(share + Vec3::UnitY()),
                                 valueAt(share + Vec3::UnitZ()));
                places[i] -= value * (gradientToWorld * (slope - Vec3::Constant(value))).normalized();
                distances[i] = static_cast<float>(std::abs(value));
            }
        });
        const Indices far = indicesWhere(places.size(), [&](size_t i) { return std::isinf(distances[i]); });
        if (far.empty()) return;
        std::call_once(built_,
                       [&] { tree_.emplace(surfaceOf(solid, context.silenced()), context.silenced()); });
        const std::vector<TriangleTree::Nearest> found = tree_->nearest(pick(places, far));
        for (size_t i = 0; i < far.size(); ++i) {
            places[far[i]] = found[i].point;
            distances[far[i]] = static_cast<float>(found[i].distance);
        }
    }

    std::vector<TypedVoxels> grids_;
    Lazy<Grid> solid_;
    mutable std::once_flag built_;
    mutable std::optional<TriangleTree> tree_;
};

}  // namespace

AttributeFieldPtr gridAttributeField(const GridSet& grids, const std::vector<std::string>& names,
                                     Lazy<Grid> solid) {
    std::vector<TypedVoxels> chosen;
    for (const std::string& name : names) {
        std::optional<TypedVoxels> voxels = TypedVoxels::of(grids, name);
        if (!voxels)
            throw BadInput(
                fmt::format("grid '{}' cannot be sampled, since it is no grid of numbers or vectors with a "
                            "linear transform",
                            name));
        chosen.push_back(std::move(*voxels));
    }
    return std::make_shared<GridAttributes>(std::move(chosen), std::move(solid));
}

}  // namespace vdbtools
