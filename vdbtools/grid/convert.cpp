#include "vdbtools/grid/convert.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/redistance.h"

namespace vdbtools {
namespace {

using ScalarGrids = openvdb::TypeList<openvdb::FloatGrid, openvdb::DoubleGrid, openvdb::Int32Grid,
                                      openvdb::Int64Grid, openvdb::BoolGrid>;

openvdb::FloatGrid::ConstPtr asFloats(const openvdb::GridBase::ConstPtr& grid) {
    if (auto floats = openvdb::gridConstPtrCast<openvdb::FloatGrid>(grid)) return floats;
    openvdb::FloatGrid::Ptr converted;
    grid->apply<ScalarGrids>(
        [&](const auto& typed) { converted = std::make_shared<openvdb::FloatGrid>(typed); });
    if (!converted)
        throw BadInput(
            fmt::format("grid '{}' holds {}, not single numbers", grid->getName(), grid->valueType()));
    return converted;
}

/// A copy with `map` applied to every voxel, every tile and the background. What then differs from the
/// background is active.
template <class Map>
openvdb::FloatGrid::Ptr mapValues(const openvdb::FloatGrid& grid, const Map& map) {
    openvdb::FloatGrid::Ptr mapped = grid.deepCopy();
    const float background = map(grid.background());
    const auto change = [&](const auto& value) {
        value.setValue(map(*value));
        value.setActiveState(*value != background);
    };
    auto tile = mapped->tree().beginValueAll();
    tile.setMaxDepth(decltype(tile)::LEAF_DEPTH - 1);
    for (; tile; ++tile) change(tile);
    mapped->tree().root().setBackground(background, false);

    std::vector<openvdb::FloatTree::LeafNodeType*> leaves;
    mapped->tree().getNodes(leaves);
    forEach(leaves.size(), 64, [&](size_t i) {
        float* values = leaves[i]->buffer().data();
        for (int voxel = 0; voxel < kLeafVoxels; ++voxel) {
            values[voxel] = map(values[voxel]);
            leaves[i]->setActiveState(voxel, values[voxel] != background);
        }
    });
    return mapped;
}

/// The least and the greatest of the finite values.
std::pair<float, float> valueRange(const openvdb::FloatGrid& grid) {
    std::pair range(grid.background(), grid.background());
    for (auto value = grid.cbeginValueOn(); value; ++value) {
        if (std::isfinite(*value)) range = {std::min(range.first, *value), std::max(range.second, *value)};
    }
    return range;
}

/// A density may dip a little below zero, but only a distance goes well below.
bool isSigned(const openvdb::FloatGrid& grid) {
    const auto [least, greatest] = valueRange(grid);
    return least < -0.02F * greatest;
}

Grid solidOfFog(const openvdb::FloatGrid& fog, std::optional<double> isovalue, const Context& context) {
    const float greatest = valueRange(fog).second;
    if (greatest == fog.background()) throw BadInput(fmt::format("grid '{}' is empty", fog.getName()));
    const auto level = static_cast<float>(isovalue.value_or((greatest + fog.background()) / 2));
    if (!(level > fog.background() && level <= greatest)) {
        throw BadInput(fmt::format("the fog volume '{}' has no surface at {}: its values rise from {} to {}",
                                   fog.getName(), level, fog.background(), greatest));
    }
    if (!isovalue) {
        context.warn(
            fmt::format("'{}' is a fog volume; its surface was taken at {:.6g}, which --isovalue changes",
                        fog.getName(), level));
    }
    return redistance(fromVdb(mapValues(fog, [&](float density) { return level - density; })), {}, context);
}

}  // namespace

bool holdsScalars(const openvdb::GridBase& grid) {
    return grid.apply<ScalarGrids>([](const auto&) {});
}

Grid solidOf(const openvdb::GridBase::ConstPtr& grid, std::optional<double> isovalue,
             const Context& context) {
    const openvdb::FloatGrid::ConstPtr floats = asFloats(grid);
    const openvdb::GridClass kind = grid->getGridClass();
    const bool levelSet = kind == openvdb::GRID_LEVEL_SET ||
                          (kind != openvdb::GRID_FOG_VOLUME &&
                           (floats->background() > 0 || (isovalue.value_or(0) == 0 && isSigned(*floats))));
    if (!levelSet) return solidOfFog(*floats, isovalue, context);
    if (isovalue.value_or(0) != 0) {
        throw BadInput(fmt::format("grid '{}' is a level set, and an isovalue applies only to fog volumes",
                                   grid->getName()));
    }
    if (floats->background() < 0) {
        context.warn(
            fmt::format("grid '{}' is negative far away, so its signs were reversed", grid->getName()));
        return redistance(fromVdb(mapValues(*floats, [](float value) { return -value; })), {}, context);
    }
    if (floats->background() == 0) {
        // Distances copied in from a dense array. What was never set is outside.
        const float outside = 1e-3F * static_cast<float>(floats->voxelSize().x());
        return redistance(
            fromVdb(mapValues(*floats, [&](float value) { return value == 0 ? outside : value; })), {},
            context);
    }
    return fromVdb(floats);
}

openvdb::FloatGrid::Ptr fogOf(const Grid& solid) {
    const float ramp = 2 * std::min(static_cast<float>(solid.voxelSize()), solid.background());
    openvdb::FloatGrid::Ptr fog = mapValues(
        toVdb(solid), [&](float distance) { return std::max(0.0F, std::min(0.5F - distance / ramp, 1.0F)); });
    fog->pruneGrid();
    fog->setGridClass(openvdb::GRID_FOG_VOLUME);
    fog->setName("density");
    return fog;
}

}  // namespace vdbtools
