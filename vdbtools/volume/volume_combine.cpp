#include "vdbtools/volume/volume_combine.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/attribute_grids.h"
#include "vdbtools/volume/level_sets.h"
#include "vdbtools/volume/remake.h"
#include "vdbtools/volume/resample.h"

namespace vdbtools {
namespace detail {
namespace {

/// The result replaces `first`.
void combineNumbers(CombineOp op, double amount, std::span<double> first, const double* second) {
    const auto count = static_cast<Eigen::Index>(first.size());
    auto a = Eigen::ArrayXd::Map(first.data(), count);
    const auto b = Eigen::ArrayXd::Map(second, count);
    // clang-format off
    switch (op) {
        case CombineOp::Add: a += b; return;
        case CombineOp::Subtract: a -= b; return;
        case CombineOp::Multiply: a *= b; return;
        case CombineOp::Min: a = (b < a || a.isNaN()).select(b, a); return;
        case CombineOp::Max: a = (b > a || a.isNaN()).select(b, a); return;
        case CombineOp::Mix: amount == 1 ? a = b : a += amount * (b - a); return;
    }
    // clang-format on
}

/// On the first's voxels. Two level sets get one band.
Voxels conformedTo(const Voxels& first, Voxels second, const Context& context) {
    VoxelLayout layout = second.layout().on(first.space());
    layout.half = false;
    if (layout.width == 3 && first.layout().isStaggered() != layout.isStaggered())
        layout.gridClass = first.layout().isStaggered() ? GridClass::Staggered : GridClass::Unknown;
    if (!isSolid(first) || !isSolid(second)) return resampled(std::move(second), layout, context);
    const double outer = first.layout().background.x();
    const double inner = innerBandOf(first);
    if (first.space().sharesVoxelsWith(second.space()) && layout.background.x() >= outer &&
        innerBandOf(second) >= inner)
        return second;
    layout.background.x() = outer;
    return levelSetAs(second, layout, inner, context);
}

}  // namespace

Voxels combinedVolume(const Voxels& first, Voxels second, CombineOp op, double amount,
                      const Context& context) {
    VoxelLayout layout = first.layout();
    const int otherWidth = second.layout().width;
    if (otherWidth > layout.width)
        throw BadInput(fmt::format("grid '{}' holds single numbers, and cannot take vectors", layout.name));
    second = conformedTo(first, std::move(second), context);
    if (layout.holdsLabels() && op == CombineOp::Mix) amount = amount < 0.5 ? 0 : 1;
    const bool levelSet = layout.isLevelSet();
    const bool solids = levelSet && second.layout().isLevelSet() && op >= CombineOp::Min;
    const double inner = solids ? innerBandOf(first) : 0;
    const auto settle = [&](std::span<double> values, const double* others) {
        combineNumbers(op, amount, values, others);
        // What is taken from a mask leaves false, not -1.
        for (double& value : layout.type >= VoxelType::Bool ? values : std::span<double>())
            value = value > 0 ? 1 : 0;
    };
    for (int k = 0; k < layout.width && !levelSet; ++k)
        settle({&layout.background[k], 1}, &second.layout().background[k % otherWidth]);
    const auto fill = [&](const Coord& origin, VoxelLeaf& leaf) {
        VoxelLeaf other;
        first.read(origin, leaf);
        second.read(origin, other);
        // Anything but a solid only moves a level set's surface, within its band.
        for (int i = 0; i < kLeafVoxels && levelSet && !solids; ++i) {
            if (hasBit(leaf.active, i)) settle({&leaf.values[0][i], 1}, &other.values[0][i]);
        }
        if (levelSet && !solids) return;
        for (int k = 0; k < layout.width; ++k) settle(leaf.values[k], other.values[k % otherWidth].data());
        for (size_t word = 0; word < leaf.active.size(); ++word) leaf.active[word] |= other.active[word];
        if (solids) cutToBand(leaf, layout.background.x(), inner);
    };
    const auto fillingOf = [&](const CoordBox& box) {
        return std::max(first.fillingOf(box), second.fillingOf(box));
    };
    Voxels made = remake(layout, first.extent().merged(second.extent()), fillingOf, fill, context);
    if (!solids) checkBandHolds(first, made, context);
    return made;
}

}  // namespace detail

GridSet combineVolumes(GridSet first, GridSet second, const CombineOptions& options, const Context& context) {
    using namespace detail;
    SplitGrids own(std::exchange(first, {}));
    SplitGrids other(std::exchange(second, {}));
    const auto isShared = [&](const std::string& name) { return std::ranges::count(own.names, name) > 0; };
    const bool strangers =
        !own.names.empty() && !other.names.empty() && std::ranges::none_of(other.names, isShared);
    if (strangers && other.names.size() > 1)
        throw BadInput(fmt::format("no grids have the same name: one input has {}, and the next {}",
                                   fmt::join(own.names, ", "), fmt::join(other.names, ", ")));
    for (const size_t i : own.pickedVolumes(options.grids, context)) {
        const auto partner =
            strangers ? 0 : std::ranges::find(other.names, own.names[i]) - other.names.begin();
        if (partner == std::ssize(other.names)) {
            context.note(fmt::format("grid '{}' has no partner, and passes through", own.names[i]));
            continue;
        }
        if (strangers)
            context.note(fmt::format("no names match, so grid '{}' is combined with '{}'", own.names[i],
                                     other.names[0]));
        const Voxels base = voxelsOf(own.each[i]);
        Voxels added = voxelsOf(other.each[partner]);
        if (strangers && isSolid(added) && !base.layout().isLevelSet()) added = interiorOf(added, context);
        own.each[i] = combinedVolume(base, std::move(added), options.op, options.amount, context).alone();
        if (!strangers) other.each[partner] = {};
    }
    for (size_t i = 0; i < other.names.size() && !strangers; ++i) {
        if (other.each[i].size() == 0) continue;
        if (isShared(other.names[i])) {
            context.note(fmt::format("the later input's grid '{}' is left out, since it is not combined",
                                     other.names[i]));
        } else {
            context.note(fmt::format("grid '{}' has no partner, and passes through", other.names[i]));
            own.each.push_back(other.each[i]);
        }
    }
    own.metadata = other.metadata.joined(own.metadata);
    return own.joined();
}

}  // namespace vdbtools
