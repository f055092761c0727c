#include "vdbtools/brick/window.h"

#include "vdbtools/field/grid_field.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/grid/builder.h"
#include "vdbtools/grid/redistance.h"

namespace vdbtools {
namespace {

class WindowField final : public Field {
public:
    WindowField(FieldPtr inner, const Bounds& known, const Bounds& bounds)
        : inner_(std::move(inner)), known_(known), bounds_(bounds) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return true; }
    Interval range(const Bounds& box) const override { return inner_->range(box.intersection(known_)); }

    FieldPtr narrow(const Bounds& box, double band) const override {
        FieldPtr narrowed = inner_->narrow(box.intersection(known_), band);
        if (!narrowed || known_.contains(box)) return narrowed;
        return std::make_shared<WindowField>(std::move(narrowed), known_, bounds_);
    }

    void evaluate(const Batch& points, float* values) const override { inner_->evaluate(points, values); }

private:
    FieldPtr inner_;
    Bounds known_;
    Bounds bounds_;
};

}  // namespace

GridWindow rasterisedWindow(FieldPtr field, const Lattice& lattice) {
    return [field = std::move(field), lattice](const CoordBox& voxels, const Context& context) {
        return rasterise(
            *field,
            {.voxelSize = lattice.voxelSize, .region = regionOf(voxels, lattice), .origin = lattice.origin},
            context);
    };
}

// A flaw changes the leaves round its own, and is known by the voxels round it. A speck is known only as a
// whole, which is seldom longer than a leaf.
GridWindow mendedWindow(GridWindow source, const MendOptions& options) {
    return [source = std::move(source), options](const CoordBox& voxels, const Context& context) {
        std::optional<Grid> grid = source(withHalo(voxels, 2), context);
        if (speckMayReach(*grid, withHalo(voxels, 2), withHalo(voxels, 1))) {
            grid.reset();
            grid = source(withHalo(voxels, 2 + kMostSpeckVoxels / kLeafSize), context);
        }
        return mendBand(std::move(*grid), options, context);
    };
}

GridWindow redistancedWindow(GridWindow source) {
    return [source = std::move(source)](const CoordBox& voxels, const Context& context) {
        return redistance(source(withHalo(voxels, 1), context), {.region = voxels}, context);
    };
}

GridWindow rememberedWindow(GridWindow source) {
    const auto last = std::make_shared<std::pair<CoordBox, std::optional<Grid>>>();
    return [source = std::move(source), last](const CoordBox& voxels, const Context& context) {
        if (!last->second || !last->first.contains(voxels)) *last = {voxels, source(voxels, context)};
        return *last->second;
    };
}

FieldPtr windowField(const Grid& window, const CoordBox& known, const Bounds& bounds) {
    FieldPtr inner = gridField(window);
    return std::make_shared<WindowField>(std::move(inner), regionOf(known, window.lattice().value()), bounds);
}

void addPart(const Grid& solid, const CoordBox& voxels, GridBuilder& builder) {
    for (const CoordBox& tile : solid.insideTiles()) builder.addInside(tile.intersection(voxels));
    const std::vector<Coord> origins = solid.leafOrigins();
    forEach(origins.size(), 256, [&](size_t i) {
        if (voxels.contains(origins[i])) builder.addDistances(origins[i], solid.leafValues(origins[i]));
    });
}

Grid cropped(const Grid& solid, const CoordBox& voxels) {
    GridBuilder builder(solid, 3);
    addPart(solid, voxels, builder);
    return builder.finish();
}

}  // namespace vdbtools
