#include "vdbtools/lattice/fill.h"

#include <fmt/format.h>

#include "vdbtools/field/grid_field.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/slice/brick_fragments.h"
#include "vdbtools/solid/boolean.h"

namespace vdbtools {
namespace {

constexpr int kMostAttempts = 4;

double thinnestOf(const Infill& infill) {
    return infill.thickness() * std::min(1.0, infill.ratio());
}

/// In a skin, the built-in tiles hold on to it wherever they are cut, unless they thin out by themselves.
bool mayLeaveFragments(const Infill& infill, bool skin, const FillOptions& options) {
    const InfillOptions& asked = infill.options();
    return !options.keepFragments && (!skin || options.coreReachesOut || asked.tile.custom ||
                                      (asked.network && infill.cells().isCurved()));
}

void requireThickEnough(const Infill& infill, double voxel) {
    const double thickest = infill.thickness() * std::max(1.0, infill.ratio());
    if (thickest < 0.9 * voxel) throw detail::latticeTooThin(thickest, voxel, "larger cells");
}

void warnOfFill(const Infill& infill, const FillReport& report, const Fragments& fragments, double voxel,
                const Context& context) {
    const double thinnest = report.thickness * std::min(1.0, infill.ratio());
    if (thinnest < 1.5 * voxel) {
        context.warn(
            fmt::format("the lattice is only {:.3g} thick, and will not come out whole in voxels of {:.3g}; "
                        "choose voxels of {:.3g}, or larger cells",
                        thinnest, voxel, roundedDown(thinnest / 3)));
    }
    const double lost = fragments.volume / (fragments.volume + fragments.keptVolume);
    if (lost > 0.8) {
        throw EmptyResult(
            fmt::format("the lattice falls apart: {:.0f} % of it is loose fragments; choose {}", 100 * lost,
                        thinnest < 2 * voxel ? "larger cells or smaller voxels" : "smaller cells or a skin"));
    }
    if (lost > 0.02) {
        context.warn(fmt::format(
            "{:.0f} % of the lattice was loose, and was removed; smaller cells or a skin hold more",
            100 * lost));
    }
    if (fragments.keptPieces > fragments.partPieces) {
        context.warn(fmt::format("the lattice falls into {} pieces; smaller cells or a skin hold it together",
                                 fragments.keptPieces));
    }
    if (infill.correction(report.thickness, report.density) &&
        std::abs(report.density - infill.options().density.value_or(0)) > 0.01)
        context.warn(fmt::format("the density came out as {:.3f}", report.density));
    if (infill.options().thickness && report.density > 0.995)
        context.warn("the lattice is so thick that it leaves no space; choose larger cells");
}

/// Tries thicknesses until the density is met. `attempt` makes the lattice, and returns its density.
FillReport meetDensity(const Infill& infill, const std::function<double(double)>& attempt) {
    FillReport report{.thickness = infill.thickness()};
    Interval bracket{0, std::numeric_limits<double>::infinity()};
    for (int tries = 1;; ++tries) {
        report.density = attempt(report.thickness);
        const std::optional<double> next = infill.correction(report.thickness, report.density);
        if (!next || *next == report.thickness || tries == kMostAttempts) return report;
        (*next > report.thickness ? bracket.low : bracket.high) = report.thickness;
        report.thickness =
            *next > bracket.low && *next < bracket.high ? *next : (bracket.low + bracket.high) / 2;
    }
}

/// Adds the last attempt's fragments to the report, and warns of what came out badly.
/// @throws EmptyResult if the lattice fell apart.
void concludeFill(const Infill& infill, FillReport& report, const Fragments& fragments, double voxel,
                  const Context& context) {
    report.fragments = fragments.count;
    report.fragmentVolume = fragments.volume;
    warnOfFill(infill, report, fragments, voxel, context);
}

/// The part, with the pattern in place of its core, or of all of it if `core` is null. For fields and bodies.
template <class Solid>
Solid trimmedPattern(const Solid& part, const Solid& core, const Solid& pattern) {
    if (!core) return combine(BooleanOp::Intersection, {part, pattern});
    return combine(BooleanOp::Difference, {part, combine(BooleanOp::Difference, {core, pattern})});
}

/// It is rounded, so that the order in which the volumes were summed does not decide the next thickness.
double measuredDensity(double filled, double part, double room) {
    return std::round(1e5 * (filled - (part - room)) / room) / 1e5;
}

class FilledBricks final : public TrimmedBricks {
public:
    FilledBricks(BrickedPtr part, GridWindow core, std::shared_ptr<const Infill> infill,
                 const FillOptions& options, std::function<void(const FillReport&)> onReport)
        : TrimmedBricks(part->lattice(), part->outline(), {options.keepFragments, true}),
          part_(std::move(part)),
          core_(std::move(core)),
          infill_(std::move(infill)),
          onReport_(std::move(onReport)) {}

    void direct(const std::vector<CoordBox>& bricks, const BrickPass& pass,
                const Context& context) const override {
        Fragments fragments;
        FillReport report = meetDensity(*infill_, [&](double thickness) {
            Volumes volumes;
            std::tie(fragments, volumes) = attempt(thickness, bricks, pass);
            if (!(volumes.core > 0))
                throw EmptyResult(
                    "there is no room for a lattice, because no voxel is inside the solid and clear of its "
                    "skin");
            return measuredDensity(volumes.filled, volumes.part, volumes.core);
        });
        concludeFill(*infill_, report, fragments, lattice().voxelSize, context);
        if (onReport_) onReport_(report);
    }

private:
    Windows windows(double thickness) const override {
        const GridWindow part = rememberedWindow(part_->window());
        const GridWindow core = core_ ? rememberedWindow(core_) : nullptr;
        const auto raw = [this, part, core, pattern = infill_->field(thickness)](const CoordBox& voxels,
                                                                                 const Context& context) {
            // A field of no distances is read a leaf and a voxel further.
            const CoordBox known = withHalo(voxels, pattern->isDistance() ? 0 : 2);
            const Bounds bounds = grown(outline()->bounds(), kLeafSize * lattice().voxelSize);
            const FieldPtr field =
                trimmedPattern(windowField(part(known, context), known, bounds),
                               core ? windowField(core(known, context), known, bounds) : nullptr, pattern);
            return rasterisedWindow(field, lattice())(voxels, context);
        };
        return {mendedWindow(raw), part, core};
    }

    BrickedPtr part_;
    GridWindow core_;
    std::shared_ptr<const Infill> infill_;
    std::function<void(const FillReport&)> onReport_;
};

}  // namespace

FilledGrid fill(const Grid& part, const std::optional<Grid>& core, const Infill& infill,
                const FillOptions& options, const Context& context) {
    const Lattice lattice = latticeFor(part);
    requireThickEnough(infill, lattice.voxelSize);
    const double partVolume = measuresOf(part, context).volume;
    const double roomVolume =
        !core ? partVolume
              : measuresOf(options.coreReachesOut
                               ? boolean({part, *core}, {.op = BooleanOp::Intersection}, context)
                               : *core,
                           context)
                    .volume;
    FilledGrid filled{part, {}, {}};
    Fragments fragments;
    filled.report = meetDensity(infill, [&](double thickness) {
        filled = {part, {}, {}};
        const FieldPtr whole =
            trimmedPattern(gridField(part), core ? gridField(*core) : nullptr, infill.field(thickness));
        filled.grid = levelSetOf(*whole, lattice, context);
        if (!holdsMaterial(filled.grid)) throw nothingInside(lattice.voxelSize, chooseVoxelSize(infill));
        filled.measures = measuresOf(filled.grid, context);
        fragments = {};
        if (!options.keepFragments && filled.measures.components > 1) {
            std::tie(filled.grid, fragments) = removeFragments(filled.grid, part, context);
            filled.measures = measuresOf(filled.grid, context);
        }
        return measuredDensity(filled.measures.volume, partVolume, roomVolume);
    });
    concludeFill(infill, filled.report, fragments, lattice.voxelSize, context);
    return filled;
}

BrickedPtr fill(BrickedPtr part, GridWindow core, std::shared_ptr<const Infill> infill,
                const FillOptions& options, std::function<void(const FillReport&)> onReport) {
    requireThickEnough(*infill, part->lattice().voxelSize);
    return std::make_shared<FilledBricks>(std::move(part), std::move(core), std::move(infill), options,
                                          std::move(onReport));
}

double chooseVoxelSize(const Infill& infill, double skin) {
    constexpr double kUsualSurfaceVoxels = 8e6;
    // A round strut needs more voxels across than a flat wall.
    const bool sheet = infill.options().tile.surface && !infill.options().network;
    double fine = std::min(thinnestOf(infill) / (sheet ? 3 : 5), infill.cells().size.minCoeff() / 24);
    if (skin > 0) fine = std::min(fine, skin / 3);
    const double affordable = std::sqrt(infill.areaAt(infill.thickness()) / kUsualSurfaceVoxels);
    return roundedDown(std::clamp(affordable, fine, 1.6 * fine));
}

BodyPtr fill(BodyPtr part, BodyPtr core, std::shared_ptr<const Infill> infill, const FillOptions& options,
             std::function<void(const FillReport&)> onReport) {
    const Bounds limits = part->limits();
    const Bounds bounds = part->bounds();
    auto make = [part, core = std::move(core), infill = std::move(infill), options,
                 onReport = std::move(onReport)](const Frame& frame, const Context& context) {
        requireThickEnough(*infill, frame.pitch.minCoeff());
        BodyPtr filled;
        Fragments fragments;
        FillReport report = meetDensity(*infill, [&](double thickness) {
            const BodyPtr pattern = fieldBody(infill->field(thickness));
            filled = trimmedPattern(part, core, pattern);
            if (mayLeaveFragments(*infill, core != nullptr, options)) {
                const auto watched = std::make_shared<WatchedBody>(part);
                fragments =
                    findFragments(*trimmedPattern<BodyPtr>(watched, core, pattern), *watched, frame, context);
            }
            return infill->densityAt(thickness) - fragments.volume / infill->roomVolume();
        });
        concludeFill(*infill, report, fragments, frame.pitch.maxCoeff(), context);
        if (onReport) onReport(report);
        return fragments.seeds.empty() ? detail::drawnAsPixels(filled) : withoutFragments(filled, fragments);
    };
    BodyPtr body = lazyBody(std::move(make), limits);
    body->setBounds(bounds);
    body->shareEnvelopeOf(std::move(part));
    return body;
}

EmptyResult detail::latticeTooThin(double thickness, double voxelSize, std::string_view remedy) {
    return EmptyResult{
        fmt::format("the lattice is only {:.3g} thick, and would fall apart in voxels of {:.3g}; choose "
                    "voxels of {:.3g}, or {}",
                    thickness, voxelSize, roundedDown(thickness / 3), remedy)};
}

}  // namespace vdbtools
