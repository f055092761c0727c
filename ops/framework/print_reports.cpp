#include "ops/framework/print_reports.h"

#include <fmt/format.h>

#include <numbers>

#include "ops/framework/reports.h"
#include "vdbtools/core/text.h"

namespace vdbtools::ops {
namespace {

constexpr double kMillilitre = 1000;

Report describeFaults(const std::vector<PrintFault>& faults) {
    Report list = Report::array();
    for (const PrintFault& fault : faults) {
        list.push_back({{"layer", fault.layer},
                        {"last_layer", fault.lastLayer},
                        {"position", describe(fault.position)},
                        {"volume", fault.volume}});
    }
    return list;
}

/// As the operator transform takes it: degrees about x, then y, then z.
Report describePlacement(const Eigen::Isometry3d& map) {
    const Eigen::Matrix3d turn = map.linear();
    const double level = turn.col(0).head<2>().norm();
    // With x upright, the turns about x and z are one.
    const Vec3 angles = level > 1e-9
                            ? Vec3(std::atan2(turn(2, 1), turn(2, 2)), std::atan2(-turn(2, 0), level),
                                   std::atan2(turn(1, 0), turn(0, 0)))
                            : Vec3(std::atan2(-turn(1, 2), turn(1, 1)), std::atan2(-turn(2, 0), level), 0);
    return {{"rotate", describe(Vec3(angles.array() * 180 / std::numbers::pi + 0.0))},
            {"translate", describe(Vec3(map.translation().array() + 0.0))}};
}

void warnOfPoorFooting(const Printer& printer, const SliceReport& sliced, const Context& context) {
    constexpr double kLeastShare = 0.05;  // Of the largest section.
    if (sliced.layerVolumes[0] > kLeastShare * std::ranges::max(sliced.layerVolumes)) return;
    context.warn(
        fmt::format("the part has no face to stand on, and touches the plate with only {:.3g} square "
                    "millimetres; --supports would hold it",
                    sliced.layerVolumes[0] / printer.layerHeight));
}

void warnOfCups(const SliceReport& sliced, const PlateOptions& options, const Context& context) {
    std::vector<PrintFault> cups = sliced.suctionCups;
    std::erase_if(cups, [&](const PrintFault& cup) {
        return std::ranges::count(sliced.cavities, cup.position, &PrintFault::position) > 0;
    });
    if (cups.empty()) return;
    const PrintFault largest = std::ranges::max(cups, {}, &PrintFault::volume);
    const std::string_view advice =
        options.ventRadius > 0 ? "; no vent could open it"
        : options.orient       ? "; --vent-radius drills cups open"
                               : "; --orient auto avoids most cups, and --vent-radius drills them open";
    context.warn(fmt::format("the print has {}; the largest holds {:.3g} ml, in layers {} to {}{}",
                             counted(cups.size(), "suction cup"), largest.volume / kMillilitre, largest.layer,
                             largest.lastLayer, advice));
}

}  // namespace

Report describePrint(const Printer& printer, const SliceReport& sliced) {
    Report report = printer.model.empty() ? Report::object() : Report{{"printer", printer.model}};
    report.update({{"pixel_size", {printer.pixelSize.x(), printer.pixelSize.y()}},
                   {"layer_height", printer.layerHeight},
                   {"layers", sliced.layers},
                   {"material_volume", sliced.volume},
                   {"resin_ml", sliced.volume / kMillilitre},
                   {"weight_g", sliced.volume / kMillilitre * printer.resinDensity}});
    if (printer.isResin()) report["print_seconds"] = std::round(printer.printTime(sliced.layerVolumes));
    report.update({{"islands", describeFaults(sliced.islands)},
                   {"cavities", describeFaults(sliced.cavities)},
                   {"suction_cups", describeFaults(sliced.suctionCups)}});
    return report;
}

Report describePlate(const Plate& plate, const PlateOptions& options, const SliceReport& sliced) {
    Report report = Report::object();
    for (size_t i = 0; options.moves() && i < plate.placements.size(); ++i)
        report["placements"].push_back(describePlacement(plate.placements[i]));
    for (const Strut& drain : plate.drains) report["drains"].push_back(describe(drain.to));
    if (options.ventRadius > 0 || !plate.drains.empty()) report["vents"] = Report::array();
    for (const Strut& vent : plate.vents)
        report["vents"].push_back({{"position", describe(vent.to)}, {"radius", vent.toRadius}});
    if (const std::optional<Supports>& supports = plate.supports) {
        report["supports"] = {{"tips", supports->tips},
                              {"pillars", supports->pillars},
                              {"volume", sliced.volume + *supports->speckVolume - supports->partVolume},
                              {"unreached", supports->unreached},
                              {"speck_volume", *supports->speckVolume}};
    }
    return report;
}

Report measuresOfPrint(const SliceReport& sliced, const Bounds& bounds) {
    return describe(Measures{.volume = sliced.volume,
                             .area = sliced.area,
                             .bounds = bounds,
                             .components = sliced.components,
                             .voids = sliced.cavities.size()});
}

Report withoutSolidMeasures(Report report) {
    for (const char* key : {"vertices", "triangles", "active_voxels", "voxel_size", "genus"})
        report.erase(key);
    return report;
}

void warnOfPrintFaults(const Printer& printer, const SliceReport& sliced, const Plate& plate,
                       const PlateOptions& options, const Context& context) {
    if (!sliced.islands.empty()) {
        context.warn(fmt::format("the print has {} with no support, from layer {} on{}",
                                 counted(sliced.islands.size(), "island"), sliced.islands[0].layer,
                                 plate.supports ? "" : "; --supports adds supports"));
    }
    if (!sliced.cavities.empty()) {
        context.warn(fmt::format("the print has {} that will trap resin, from layer {} on",
                                 counted(sliced.cavities.size(), "sealed space"), sliced.cavities[0].layer));
    }
    warnOfCups(sliced, options, context);
    if (options.orient && !options.supports) warnOfPoorFooting(printer, sliced, context);
    if (plate.supports && 10 * plate.supports->unreached > plate.supports->tips) {
        context.warn(
            fmt::format("{} of overhang had no room for a support, and may sag; another way up may help",
                        counted(plate.supports->unreached, "place")));
    }
}

}  // namespace vdbtools::ops
