#include "vdbtools/brick/bricks.h"

#include <fmt/format.h>

#include <bit>

#include "vdbtools/core/error.h"
#include "vdbtools/field/descent.h"

namespace vdbtools {

std::vector<CoordBox> BrickedSolid::bricks(int side, const Context& context) const {
    constexpr size_t kMostBricks = 1'000'000;
    if (side < 2 * kLeafSize || side > 4096 || !std::has_single_bit(unsigned(side)))
        throw InvalidArgument(
            fmt::format("a brick's side must be a power of two from 16 to 4096, not {}", side));
    const double margin = 5 * lattice_.voxelSize;
    const CoordBox wanted = lattice_.leavesTouching(grown(outline_->bounds(), margin));
    std::vector<CoordBox> found;
    const auto enter = [&](const FieldPtr& parent, const Coord& origin, int size) -> std::optional<FieldPtr> {
        const CoordBox cube = cubeAt(origin, size);
        if (!cube.intersects(wanted)) return std::nullopt;
        context.checkCancelled();
        const Bounds box = grown(regionOf(cube.intersection(wanted), lattice_), margin);
        FieldPtr field = detail::narrowedOrSame(*parent, box, margin);
        if (field->range(box).low > 0) return std::nullopt;
        if (found.size() == kMostBricks)
            throw TooLarge(
                fmt::format("the grid has more than {} bricks of {} voxels; choose larger voxels or bricks",
                            kMostBricks, side));
        if (size > side) return field;
        found.push_back(cube);
        return std::nullopt;
    };
    const int size = std::max(side, static_cast<int>(std::bit_ceil(unsigned(wanted.sizes().maxCoeff() + 1))));
    detail::descend(outline_, alignDown(wanted.min(), size), 2 * size, {.leastParallelSize = INT_MAX}, enter);
    return found;
}

Brick BrickedSolid::make(const BrickOrder& order, const Context& context) const {
    return {window_(order.voxels, context)};
}

void BrickedSolid::direct(const std::vector<CoordBox>& bricks, const BrickPass& pass,
                          const Context& /*context*/) const {
    std::vector<std::string> findings;
    redoBricks(
        bricks, pass, [](const CoordBox& /*brick*/) { return std::string(); }, findings);
}

BrickedPtr levelSetBricks(const FieldPtr& field, const Lattice& lattice) {
    return std::make_shared<BrickedSolid>(lattice, field, levelSetWindow(field, lattice));
}

void redoBricks(const std::vector<CoordBox>& bricks, const BrickPass& pass,
                const std::function<std::optional<std::string>(const CoordBox&)>& decide,
                std::vector<std::string>& findings) {
    std::vector<BrickOrder> orders;
    std::vector<size_t> places;
    for (size_t i = 0; i < bricks.size(); ++i) {
        std::optional<std::string> decisions = decide(bricks[i]);
        if (!decisions) continue;
        orders.push_back({bricks[i], std::move(*decisions)});
        places.push_back(i);
    }
    findings.resize(bricks.size());
    if (orders.empty()) return;
    std::vector<std::string> fresh = pass(orders);
    for (size_t i = 0; i < places.size(); ++i) findings[places[i]] = std::move(fresh.at(i));
}

}  // namespace vdbtools
