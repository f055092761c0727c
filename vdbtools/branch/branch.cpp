#include "vdbtools/branch/branch.h"

#include <fmt/format.h>

#include <numbers>

#include "vdbtools/field/struts.h"
#include "vdbtools/grid/mend.h"
#include "vdbtools/grid/redistance.h"
#include "vdbtools/lattice/fill.h"
#include "vdbtools/slice/brick_fragments.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools {
namespace {

bool hasStruts(const WallLayer& layer) {
    return layer.tile && !layer.tile->surface;
}

double sideArea(const Tube& tube) {
    double area = 0;
    for (size_t i = 1; i < tube.path.size(); ++i)
        area += std::numbers::pi * (tube.radii[i] + tube.radii[i - 1] - tube.wall) *
                (tube.path[i] - tube.path[i - 1]).norm();
    return area;
}

/// In radii. Crowded tiles get more, so that all are about as dense as the cross-cube.
double roomySide(const WallLayer& layer, const SurfaceTable* table) {
    if (!layer.tile) return 0;
    if (hasStruts(layer)) return 5 * std::sqrt(strutDensity(*layer.tile, Eigen::Matrix3d::Identity()) / 3);
    return layer.network ? std::max(5.0, 1 / (table->neckRadius() + 0.02))
                         : 4 * layer.tile->surface.value().area();
}

void checkSampling(const std::vector<WallLayer>& layers, double thinnest, double voxel,
                   const Context& context) {
    for (const WallLayer& layer : layers) {
        const double thickness = 2 * layer.strutRadius.value_or(0);
        if (layer.tile && thickness <= 1.1 * voxel)
            throw detail::latticeTooThin(thickness, voxel, fmt::format("a --strut-radius of {:.3g}", voxel));
    }
    if (thinnest >= 1.75 * voxel) return;
    context.warn(
        fmt::format("the finest part is only {:.3g} across, and will not come out whole in voxels of {:.3g}; "
                    "make it thicker, or choose voxels of {:.3g}",
                    thinnest, voxel, roundedDown(thinnest / 3)));
}

void warnIfChoked(double radius, double roomy, const std::vector<Tube>& tubes, const Vec3& cellSize,
                  double skins, const Context& context) {
    double side = 0;
    double wall = 0;
    for (const Tube& tube : tubes) {
        side =
            std::max(side, std::cbrt(cellSides(tube, std::ranges::max(tube.radii), cellSize, skins).prod()));
        wall = std::max(wall, tube.wall);
    }
    if (radius * roomy < 2 * side && radius < wall) return;
    context.warn(
        fmt::format("a lattice that is {:.3g} thick leaves few pores or none in cells of about {:.3g} and a "
                    "wall of {:.3g}; make it thinner",
                    2 * radius, side, wall));
}

void checkBranching(const Tubes& tubes, const BranchOptions& options) {
    const double skins = options.innerSkin + options.outerSkin;
    if (!(std::min({options.innerSkin, options.outerSkin, options.tension}) >= 0) ||
        !(options.voxelSize.value_or(1) > 0) || !(options.cellSize.value_or(Vec3::Ones()).minCoeff() > 0))
        throw InvalidArgument("sizes must be positive, and skins and the tension must not be negative");
    if (options.lumen && std::ranges::count(tubes.tubes, 0.0, &Tube::wall) > 0)
        throw BadInput("a solid is taken as the lumen, and needs a wall; give its thickness with --wall");
    if (tubes.layers.empty()) return;
    for (size_t i = 0; i < tubes.tubes.size(); ++i) {
        const double wall = tubes.tubes[i].wall;
        if (wall == 0)
            throw BadInput(fmt::format(
                "tubes[{}] has no wall to hold a tile; give it one with --wall, or fill the solid with "
                "'vdbtools lattice'",
                i));
        if (wall <= skins)
            throw BadInput(
                fmt::format("skins of {:.6g} in all leave no room in a wall of {:.6g}", skins, wall));
    }
}

class TrimmedWalls final : public TrimmedBricks {
public:
    TrimmedWalls(const Lattice& lattice, const FieldPtr& walls, GridWindow filled)
        : TrimmedBricks(lattice, walls, {}), windows_{std::move(filled), levelSetWindow(walls, lattice)} {}

private:
    Windows windows(double /*thickness*/) const override { return windows_; }

    Windows windows_;
};

}  // namespace

TubeSolid::TubeSolid(Tubes tubes, const BranchOptions& options, const Context& context) {
    checkBranching(tubes, options);
    auto network = std::make_shared<TubeNetwork>(tubes, context);
    if (options.lumen) {
        std::ranges::fill(network->freeEnds, std::array{false, false});
        for (const Lumen::Opening& opening : options.lumen->openings)
            network->freeEnds[opening.end.tube][opening.end.last] = true;
    }
    network_ = std::move(network);
    layers_ = std::move(tubes.layers);
    chooseSizes(options, context);
    walls_ = options.lumen ? wallField(*options.lumen, *network_)
                           : wallField(network_, std::min(voxelSize_, thinnest_ / 2) / 150, context);
    field_ = walls_;
    if (layers_.empty()) return;

    layLayers(options, context);
    std::vector<FieldPtr> inWalls = surfaces_;
    if (!struts_.struts.empty()) inWalls.push_back(strutsField(struts_, context));
    std::vector<FieldPtr> parts = solids_;
    // Struts must not stand out through a skin.
    if (!inWalls.empty())
        parts.push_back(combine(BooleanOp::Intersection, {walls_, combine(BooleanOp::Union, inWalls)}));
    field_ = isGraph() ? inWalls[0] : combine(BooleanOp::Union, parts);
}

void TubeSolid::chooseSizes(const BranchOptions& options, const Context& context) {
    constexpr double kUsualCells = 3e4;
    constexpr double kUsualSurfaceVoxels = 8e6;
    const double skins = options.innerSkin + options.outerSkin;
    double area = 0;
    double wall = std::numeric_limits<double>::infinity();
    thinnest_ = wall;
    for (const Tube& tube : network_->tubes) {
        area += sideArea(tube);
        wall = std::min(wall, tube.wall - skins);
        // A real lumen has no detail that is finer than its own voxels.
        const double bore = 2 * (std::ranges::min(tube.radii) - tube.wall);
        thinnest_ =
            std::min({thinnest_, options.lumen ? std::max(bore, 2.5 * options.lumen->voxelSize) : bore,
                      tube.wall > 0 ? tube.wall : thinnest_});
    }
    double total = 0;
    const double leastRadius = options.voxelSize.value_or(0);
    double cell = layers_.empty() ? 0 : std::clamp(std::sqrt(area / kUsualCells), wall, 2 * wall);
    std::vector<double> roomy;
    for (const WallLayer& layer : layers_) {
        total += layer.thickness;
        tables_.push_back(layer.tile && layer.tile->surface ? detail::unitCellOf(layer, context) : nullptr);
        roomy.push_back(roomySide(layer, tables_.back().get()));
        cell = std::max(cell, roomy.back() * layer.strutRadius.value_or(leastRadius));
    }
    cellSize_ = options.cellSize.value_or(Vec3::Constant(cell));
    for (size_t i = 0; i < layers_.size(); ++i) {
        WallLayer& layer = layers_[i];
        layer.thickness /= total;
        double side = layer.thickness * wall;
        for (const Tube& tube : network_->tubes)
            side = std::min(side, cellSides(tube, std::ranges::max(tube.radii), cellSize_, skins).minCoeff());
        if (layer.tile && !layer.strutRadius)
            layer.strutRadius = std::max(roundedDown(1.0001 * side / roomy[i]), leastRadius);
        if (layer.tile)
            warnIfChoked(layer.strutRadius.value(), roomy[i], network_->tubes, cellSize_, skins, context);
        thinnest_ = std::min(thinnest_, layer.tile ? 2 * layer.strutRadius.value() : layer.thickness * wall);
    }
    for (const double skin : {options.innerSkin, options.outerSkin}) {
        if (skin > 0 && !layers_.empty()) thinnest_ = std::min(thinnest_, skin);
    }
    const double size = Tubes{network_->tubes}.bounds().sizes().maxCoeff();
    const double affordable = std::sqrt((layers_.empty() ? 2 : 6) * area / kUsualSurfaceVoxels);
    // One thin spot in a measured tree must not make the whole unaffordable.
    const double coarsest = std::max(thinnest_ / 2.5, layers_.empty() ? affordable / 2 : 0);
    voxelSize_ = options.voxelSize.value_or(
        roundedDown(std::min(std::max(std::min(thinnest_ / 4, size / 256), affordable), coarsest)));
}

void TubeSolid::layLayers(const BranchOptions& options, const Context& context) {
    const double skins = options.innerSkin + options.outerSkin;
    const auto levelAt = [&](double share) {
        return WallLevel{share, (1 - share) * options.innerSkin - share * options.outerSkin};
    };
    std::optional<WallLevel> solidFrom;
    if (options.innerSkin > 0) solidFrom = WallBand().inner;
    double share = 0;
    std::vector<std::pair<WallBand, double>> sheets;  // The band and the half thickness of each surface.
    for (size_t i = 0; i < layers_.size();) {
        size_t end = i + 1;
        while (end < layers_.size() && hasStruts(layers_[i]) && hasStruts(layers_[end])) ++end;
        const std::span<const WallLayer> together = std::span(layers_).subspan(i, end - i);
        const double from = share;
        for (const WallLayer& layer : together) share += layer.thickness;
        const WallBand band{levelAt(from), levelAt(end == layers_.size() ? 1 : share)};
        i = end;
        if (!together[0].tile) {
            solidFrom = solidFrom.value_or(band.inner);
            continue;
        }
        if (solidFrom)
            solids_.push_back(walls_->banded({*std::exchange(solidFrom, std::nullopt), band.inner}));
        if (!hasStruts(together[0])) {
            surfaces_.push_back(surfaceLayer(network_, *walls_, together[0], band, cellSize_, skins, context,
                                             tables_[end - 1]));
            sheets.emplace_back(band, together[0].strutRadius.value());
            continue;
        }
        StrutRun run{
            {}, band, skins, cellSize_, std::numeric_limits<double>::infinity(), options.lumen.get()};
        for (const WallLayer& layer : together) {
            run.layers.push_back(
                {layer.tile.value(), layer.strutRadius.value(), layer.thickness / (share - from)});
            run.inset = std::min(run.inset, 0.3 * run.layers.back().radius);
        }
        for (const Tube& tube : network_->tubes) run.inset = std::min(run.inset, run.thicknessIn(tube) / 12);
        addStruts(*network_, *walls_, run, options.tension, struts_, report_, context);
    }
    for (size_t i = 0; i < sheets.size() && !struts_.struts.empty(); ++i)
        report_.bridges += bridgeToSurface(struts_, *surfaces_[i], *walls_->banded(sheets[i].first),
                                           sheets[i].second, cellSize_.maxCoeff());
    if (options.outerSkin > 0) solidFrom = solidFrom.value_or(levelAt(1));
    if (solidFrom) solids_.push_back(walls_->banded({*solidFrom, WallBand().outer}));
}

Grid TubeSolid::grid(const Context& context) const {
    const Lattice lattice = Lattice::around(field_->bounds(), voxelSize_);
    checkSampling(layers_, thinnest_, voxelSize_, context);
    Grid made = mendBand(rasteriseOn(*field_, lattice, context), {.keepDips = isGraph()}, context);
    if (!holdsMaterial(made)) throw nothingInside(voxelSize_, roundedDown(thinnest_ / 3));
    if (surfaces_.empty()) return made;
    made = redistance(made, {}, context);
    return removeFragments(made, levelSetOf(*walls_, lattice, context), context).first;
}

BrickedPtr TubeSolid::bricks(const Context& context) const {
    const Lattice lattice = Lattice::around(field_->bounds(), voxelSize_);
    checkSampling(layers_, thinnest_, voxelSize_, context);
    const GridWindow made = mendedWindow(rasterisedWindow(field_, lattice), {.keepDips = isGraph()});
    if (surfaces_.empty()) return std::make_shared<BrickedSolid>(lattice, field_, made);
    return std::make_shared<TrimmedWalls>(lattice, walls_, redistancedWindow(made));
}

BodyPtr TubeSolid::body() const {
    const auto make = [field = field_, walls = walls_, trimmed = !surfaces_.empty(), layers = layers_,
                       thinnest = thinnest_](const Frame& frame, const Context& context) {
        checkSampling(layers, thinnest, frame.pitch.maxCoeff(), context);
        const BodyPtr whole = fieldBody(field);
        WatchedBody part(fieldBody(walls));
        return trimmed ? withoutFragments(whole, findFragments(*whole, part, frame, context)) : whole;
    };
    BodyPtr made = lazyBody(make, field_->bounds());
    made->shareEnvelopeOf(fieldBody(isGraph() ? field_ : walls_));
    if (isGraph()) return made;
    // Mouths cut the ends of the tubes off.
    const BodyPtr solid = fieldBody(walls_);
    solid->findBounds();
    made->setBounds(solid->bounds());
    return made;
}

BeamModel TubeSolid::beams(const Context& context) const {
    if (struts_.struts.empty() || !surfaces_.empty())
        throw InvalidArgument("only tiles of struts can be written as beams");
    if (solids_.empty()) return {struts_, {}};
    const Lattice lattice = Lattice::around(walls_->bounds(), voxelSize_);
    return {struts_, surfaceOf(levelSetOf(*combine(BooleanOp::Union, solids_), lattice, context), context)};
}

}  // namespace vdbtools
