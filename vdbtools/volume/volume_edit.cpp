#include "vdbtools/volume/volume_edit.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/field/field.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/volume/bookkeeping.h"
#include "vdbtools/volume/level_sets.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/resample.h"
#include "vdbtools/volume/statistics.h"

namespace vdbtools {
namespace detail {
namespace {

GridSet keptAndRenamed(const GridSet& grids, const EditOptions& options, const Context& context) {
    SplitGrids split(grids);
    const std::vector<size_t> kept = split.picked(options.keep);
    for (const std::string& name : namesInPattern(options.drop)) {
        if (grids.size() > 0 && !grids.contains(name))
            context.warn(
                fmt::format("there is no grid '{}' to drop{}", excerpt(name), suggestion(name, split.names)));
    }
    std::vector<std::string> plain(split.names.size());
    std::ranges::transform(split.each, plain.begin(), [](const GridSet& one) { return one.names()[0]; });
    for (const auto& [name, newName] : options.renames) {
        if (grids.size() == 0) break;
        grids.only(name);  // For its error.
        const auto place = std::ranges::find(split.names, name) - split.names.begin();
        if (place < std::ssize(plain)) split.each[place] = grids.only(name).renamed(plain[place], newName);
    }
    GridSet left = split.metadata;
    for (const size_t i : kept) {
        if (matchesPattern(options.drop, split.names[i]) || matchesPattern(options.drop, plain[i])) continue;
        if (const std::string name = split.each[i].names()[0]; left.contains(name))
            context.warn(fmt::format(
                "several grids are named '{0}', and most programs read only the first; the next is '{0}[1]'",
                name));
        left = appended(left, split.each[i]);
    }
    if (left.size() == 0 && grids.size() > 0) throw EmptyResult("no grid is left");
    return left;
}

Voxels withLabelsSet(Voxels voxels, const EditOptions& options) {
    for (const auto& [key, text] : options.metadata)
        voxels = voxelsOf(withEntry(voxels.alone(), key, text, /*ofFile=*/false));
    VoxelLayout layout = voxels.layout();
    layout.gridClass = options.gridClass.value_or(layout.gridClass);
    if (options.vectorType && layout.width == 3) layout.vectorType = options.vectorType;
    const auto refuse = [&](std::string_view need) {
        return BadInput(fmt::format("grid '{}' cannot be of that class, which needs {}", layout.name, need));
    };
    if (options.gridClass == GridClass::Staggered && !layout.isStaggered())
        throw refuse("vectors of floats or doubles");
    if (options.gridClass == GridClass::LevelSet && !layout.isLevelSet())
        throw refuse("floats or doubles, and a positive background");
    if (options.gridClass == GridClass::Fog && layout.width > 1) throw refuse("single numbers");
    return voxels.relabelled(layout);
}

Voxels filledVolume(const Voxels& voxels, const Vec3& value, const std::optional<Bounds>& box,
                    const Context& context) {
    const VoxelLayout& layout = voxels.layout();
    if (layout.width == 1 && value != Vec3::Constant(value.x()))
        throw BadInput(
            fmt::format("grid '{}' holds single numbers, and cannot be filled with a vector", layout.name));
    if (!box) {
        const auto change = [&](VoxelLeaf& leaf) {
            for (int i = 0; i < kLeafVoxels; ++i) {
                if (hasBit(leaf.active, i)) leaf.set(i, {value, true}, layout.width);
            }
        };
        return withValuesChanged(voxels, layout, change, context);
    }
    const Bounds wanted = grown(*box, 1e-6 * usualVoxelOf(voxels).minCoeff());
    const auto fillingOf = [&](const CoordBox& cube) {
        const Bounds world = layout.space.toWorld(centresOf(cube));
        return wanted.contains(world)     ? Filling::Uniform
               : wanted.intersects(world) ? Filling::Varied
                                          : voxels.fillingOf(cube);
    };
    const auto fill = [&](const Coord& origin, VoxelLeaf& leaf) {
        voxels.read(origin, leaf);
        for (int i = 0; i < kLeafVoxels; ++i) {
            if (wanted.contains(layout.space.toWorld((origin + leafOffset(i)).cast<double>().eval())))
                leaf.set(i, {value, true}, layout.width);
        }
    };
    CoordBox domain = voxelsRound(layout.space.toIndex(wanted));
    if (!layout.space.isLinear()) domain.clamp(layout.space.frustumVoxels());
    return remake(layout, domain.isEmpty() ? voxels.extent() : domain.merged(voxels.extent()), fillingOf,
                  fill, context);
}

Voxels prunedVolume(const Voxels& voxels, double tolerance, const Context& context) {
    const VoxelLayout& layout = voxels.layout();
    const double within = layout.holdsLabels() ? 0 : tolerance;
    const auto change = [&](VoxelLeaf& leaf) {
        // A level set's band is what it is for, so only leaves that have none of it go.
        if (layout.isLevelSet())
            return leaf.active == kNoVoxels ? leaf.values[0].fill(leaf.values[0][0]) : void();
        using Column = Eigen::Array<double, kLeafVoxels, 1>;
        Eigen::Array<bool, kLeafVoxels, 1> faint = Eigen::Array<bool, kLeafVoxels, 1>::Constant(true);
        for (int k = 0; k < layout.width; ++k)
            faint = faint && (Column::Map(leaf.values[k].data()) - layout.background[k]).abs() <= within;
        for (int i = 0; i < kLeafVoxels; ++i) {
            if (faint[i]) leaf.set(i, {layout.background, false}, layout.width);
        }
        const auto isFlat = [&](const LeafOf<double>& values) {
            return std::ranges::all_of(values,
                                       [&](double value) { return std::abs(value - values[0]) <= within; }) &&
                   Column::Map(values.data()).maxCoeff() - Column::Map(values.data()).minCoeff() <= within;
        };
        if (within == 0 || leaf.active != kAllVoxels ||
            !std::ranges::all_of(std::span(leaf.values.data(), layout.width), isFlat))
            return;
        for (int k = 0; k < layout.width; ++k) leaf.values[k].fill(Column::Map(leaf.values[k].data()).mean());
    };
    return withValuesChanged(voxels, layout, change, context);
}

Voxels editedVolume(Voxels voxels, const EditOptions& options, const Context& context) {
    voxels = withLabelsSet(std::move(voxels), options);
    if (options.dilate > 0 && isSolid(voxels)) {
        // The new voxels of a band need their distances.
        const double more = options.dilate * usualVoxelOf(voxels).minCoeff();
        VoxelLayout wider = voxels.layout();
        wider.background.x() += more;
        voxels = levelSetAs(voxels, wider, innerBandOf(voxels) + more, context);
    } else {
        voxels = withRegionGrown(std::move(voxels), options.dilate, options.extend, context);
    }
    voxels = withRegionGrown(std::move(voxels), -options.erode, false, context);
    if (options.fill) voxels = filledVolume(voxels, *options.fill, options.box, context);
    if (options.floodFill && voxels.layout().isLevelSet()) voxels = withInteriorFlooded(voxels);
    if (options.floodFill && !voxels.layout().isLevelSet())
        context.warn(
            fmt::format("grid '{}' is no level set, so it has no signs to flood-fill", voxels.layout().name));
    return options.prune ? prunedVolume(voxels, *options.prune, context) : voxels;
}

Voxels withPrecision(const Voxels& voxels, bool half, const Context& context) {
    VoxelLayout layout = voxels.layout();
    if (layout.holdsLabels() || layout.half == half) return voxels;
    layout.half = half;
    if (half &&
        std::max(greatestComponentOf(voxels), layout.background.cwiseAbs().maxCoeff()) > kGreatestHalf) {
        context.warn(fmt::format("grid '{}' is not saved as halves, which hold no more than {}", layout.name,
                                 kGreatestHalf));
        return voxels;
    }
    return voxels.relabelled(layout);
}

}  // namespace
}  // namespace detail

GridSet editVolumes(GridSet grids, const EditOptions& options, const Context& context) {
    using namespace detail;
    if (options.dilate < 0 || options.erode < 0 || !(options.prune.value_or(0) >= 0))
        throw InvalidArgument("steps and tolerances must not be negative");
    grids = keptAndRenamed(grids, options, context);
    if (options.gridClass || options.vectorType || !options.metadata.empty() || options.dilate > 0 ||
        options.erode > 0 || options.fill || options.floodFill || options.prune)
        grids = changeVolumes(
            std::move(grids), options.grids,
            [&](Voxels one) { return editedVolume(std::move(one), options, context); }, context);
    for (const bool half : {true, false}) {
        if (const std::string& pattern = half ? options.half : options.full; !pattern.empty())
            grids = changeVolumes(
                std::move(grids), pattern,
                [&](const Voxels& one) { return withPrecision(one, half, context); }, context.silenced());
    }
    for (const auto& [key, text] : options.fileMetadata) grids = withEntry(grids, key, text, /*ofFile=*/true);
    return grids;
}

}  // namespace vdbtools
