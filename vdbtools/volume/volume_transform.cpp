#include <fmt/format.h>

#include "vdbtools/csg/scene.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/solid/transform.h"
#include "vdbtools/volume/bookkeeping.h"
#include "vdbtools/volume/level_sets.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/resample.h"
#include "vdbtools/volume/sampling.h"

namespace vdbtools {
namespace detail {
namespace {

/// Many programs, Blender among them, state no type. The class or the name then tells.
VectorType vectorTypeOf(const Voxels& voxels) {
    const VoxelLayout& layout = voxels.layout();
    if (layout.width == 1 || layout.holdsLabels() || hasLocalVectors(voxels)) return VectorType::Invariant;
    return layout.vectorType.value_or(layout.isStaggered() || isVelocity(layout.name) ? VectorType::Velocity
                                      : layout.name == "N"                            ? VectorType::Normal
                                                           : VectorType::Invariant);
}

/// Multiplies a grid's vectors as their type says.
Voxels withVectorsTurned(const Voxels& voxels, VectorType type, const Eigen::Affine3d& map,
                         const Context& context) {
    Eigen::Affine3d change = map;
    if (type != VectorType::Position) change.translation().setZero();
    if (type == VectorType::Gradient || type == VectorType::Normal)
        change.linear() = map.linear().inverse().transpose();
    if (type == VectorType::Invariant || change.matrix().isIdentity(0)) return voxels;
    const auto turn = [&](const Vec3& vector) {
        return type == VectorType::Normal ? (change * vector).normalized() : Vec3(change * vector);
    };
    VoxelLayout layout = voxels.layout();
    layout.background = turn(layout.background);
    // A staggered component that takes a share of the others needs those at its own face.
    const bool mixes = layout.isStaggered() && !change.linear().isDiagonal(1e-12);
    const auto fill = [&](const Coord& origin, VoxelLeaf& leaf) {
        voxels.read(origin, leaf);
        VoxelSampler sampler(voxels);
        for (int i = 0; i < kLeafVoxels; ++i) {
            VoxelState state = leaf.at(i, 3);
            state.value = turn(state.value);
            for (int k = 0; k < 3 && mixes && state.active; ++k)
                state.value[k] = turn(sampler
                                          .at((origin + leafOffset(i)).cast<double>() + layout.offsetOf(k),
                                              Interpolation::Linear)
                                          .value)[k];
            leaf.set(i, state, 3);
        }
    };
    const auto fillingOf = [&](const CoordBox& box) {
        const Filling own = voxels.fillingOf(box);
        return mixes && own == Filling::Uniform ? voxels.fillingOf(widened(box, 1)) : own;
    };
    return remake(layout, voxels.extent(), fillingOf, fill, context);
}

/// Moves each voxel, and each staggered face, to its place on upright axes. `turn` gives a new index of an
/// old one, and has a 1 or a -1 in each row. Components go with their faces if `faces`.
Voxels onUprightAxes(const Voxels& voxels, const VoxelSpace& moved, const Eigen::Matrix3i& turn, bool faces,
                     const Context& context) {
    VoxelLayout layout = voxels.layout().on(
        VoxelSpace(Eigen::Affine3d(moved.indexToWorld() * Eigen::Affine3d(turn.transpose().cast<double>()))));
    const Eigen::Matrix3d mixing = faces ? Eigen::Matrix3d(turn.cast<double>()) : Eigen::Matrix3d::Identity();
    layout.background = mixing * layout.background;
    const auto through = [](const Eigen::Matrix3i& matrix, const CoordBox& box) {
        return box.isEmpty() ? box : CoordBox(Coord(matrix * box.min())).extend(Coord(matrix * box.max()));
    };
    const auto fill = [&](const Coord& origin, VoxelLeaf& leaf) {
        VoxelSampler sampler(voxels);
        leaf.active = {};
        for (int i = 0; i < kLeafVoxels; ++i) {
            const Coord from = turn.transpose() * (origin + leafOffset(i));
            VoxelState state = sampler.state(from);
            for (int k = 0; k < 3 && faces; ++k) {
                int axis = 0;
                turn.row(k).cwiseAbs().maxCoeff(&axis);
                // Where an axis is reversed, the lower face was the upper one.
                const VoxelState face =
                    sampler.state(turn(k, axis) > 0 ? from : Coord(from + Coord::Unit(axis)));
                state.value[k] = turn(k, axis) * face.value[axis];
                state.active = state.active || face.active;
            }
            leaf.set(i, state, layout.width);
        }
    };
    const auto fillingOf = [&](const CoordBox& box) {
        return voxels.fillingOf(widened(through(turn.transpose(), box), faces ? 1 : 0));
    };
    return remake(layout, widened(through(turn, voxels.extent()), 1), fillingOf, fill, context);
}

Voxels withValuesScaled(const Voxels& voxels, double scale, const Context& context) {
    if (std::abs(scale - 1) < 1e-12) return voxels;
    VoxelLayout layout = voxels.layout();
    layout.background *= scale;
    const auto change = [&](VoxelLeaf& leaf) {
        for (double& value : leaf.values[0]) value *= scale;
    };
    return withValuesChanged(voxels, layout, change, context);
}

Voxels movedVolume(Voxels voxels, const Eigen::Affine3d& map, const Context& context) {
    const std::optional<double> even = evenScaleOf(map);
    if (isSolid(voxels) && !even) {
        const double size = usualVoxelOf(voxels).minCoeff() * std::cbrt(std::abs(map.linear().determinant()));
        return levelSetOn(voxels,
                          cubesFor(voxels.relabelled(voxels.layout().on(voxels.space().moved(map))), size),
                          map, context);
    }
    if (voxels.layout().isLevelSet()) voxels = withValuesScaled(voxels, even.value_or(1), context);
    const VectorType type = vectorTypeOf(voxels);
    const VoxelSpace moved = voxels.space().moved(map);
    // Quarter turns and mirrors put each voxel on another, so the grid stays upright.
    const Eigen::Matrix3d axes = moved.indexToWorld().linear().colwise().normalized();
    const bool square = voxels.space().isUpright() && !moved.isUpright() && axes.cwiseAbs().sum() < 3 + 1e-9;
    if (!square) {
        voxels = withVectorsTurned(voxels, type, map, context);
        return voxels.relabelled(voxels.layout().on(moved));
    }
    const bool faces = voxels.layout().isStaggered() && type != VectorType::Invariant;
    const Eigen::Matrix3d turn = axes.array().round();
    const Eigen::Affine3d rest = faces ? Eigen::Affine3d(map * Eigen::Affine3d(turn.transpose())) : map;
    return withVectorsTurned(onUprightAxes(voxels, moved, turn.cast<int>(), faces, context), type, rest,
                             context);
}

GridSet movedPoints(const GridSet& grid, const Eigen::Affine3d& map, const Context& context) {
    const GridInfo info = grid.describe()[0];
    if (info.content != GridContent::Points || info.activeVoxels == 0) return grid;
    AttributedPoints found = attributedPointsIn(grid, "", context).value();
    const GridSet moved =
        pointGridOf(transform(std::move(found.points), map), turned(found.attributes, map), context);
    return moved.renamed(moved.names()[0], info.name);
}

}  // namespace
}  // namespace detail

GridSet transformVolumes(GridSet grids, const std::string& pattern, const Eigen::Affine3d& map,
                         const Context& context) {
    using namespace detail;
    transform(Points(), map);  // For its check of the map.
    SplitGrids split(std::exchange(grids, {}));
    for (const size_t i : split.picked(pattern)) {
        GridSet& one = split.each[i];
        one = holdsVolume(one) ? movedVolume(voxelsOf(one), map, context).alone()
                               : movedPoints(one, map, context);
    }
    return split.joined();
}

}  // namespace vdbtools
