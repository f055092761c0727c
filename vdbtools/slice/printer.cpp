#include "vdbtools/slice/printer.h"

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools {
namespace {

struct ElegooPreset {
    std::string_view name;
    std::string_view model;
    std::array<double, 2> pixels;
    std::array<double, 3> buildVolume;
};

// The sizes are those of UVtools' profiles.
constexpr std::array<ElegooPreset, 5> kElegooPresets{
    {{"mars-4", "ELEGOO Mars 4", {8520, 4320}, {153.36, 77.76, 175}},
     {"mars-4-ultra", "ELEGOO Mars 4 Ultra", {8520, 4320}, {153.36, 77.76, 165}},
     {"mars-5", "ELEGOO Mars 5", {4098, 2560}, {143.43, 89.6, 150}},
     {"saturn-3", "ELEGOO Saturn 3", {11520, 5120}, {218.88, 122.88, 250}},
     {"saturn-3-ultra", "ELEGOO Saturn 3 Ultra", {11520, 5120}, {218.88, 122.88, 260}}}};

/// Its exposures and its lift are cautious ones for a standard resin.
Printer elegooPrinter(const ElegooPreset& preset) {
    const Vec3 volume(preset.buildVolume.data());
    return {.model = std::string(preset.model),
            .pixelSize = volume.head<2>().cwiseQuotient(Eigen::Vector2d(preset.pixels.data())),
            .buildVolume = volume,
            .wholePlate = true,
            .mirrorX = true,
            .exposure = 2.5,
            .firstExposure = 30,
            .fadeLayers = 5,
            .liftDistance = 7,
            .bottomLayers = 5};
}

}  // namespace

double Printer::fadeOf(int layer) const {
    return std::clamp(1 - (layer + 1 - bottomLayers) / (fadeLayers + 1.0), 0.0, 1.0);
}

bool Printer::tiltsSlowly(double layerVolume) const {
    return buildVolume && 2 * layerVolume > pitch().prod() * platePixels().cast<double>().prod();
}

double Printer::printTime(std::span<const double> layerVolumes) const {
    const double lift = 60 * liftDistance * (1 / liftSpeed + 1 / retractSpeed) + restTime;
    double seconds = 0;
    for (size_t i = 0; i < layerVolumes.size(); ++i) {
        const double tilt = tiltsSlowly(layerVolumes[i]) ? slowTiltTime() : tiltTime;
        seconds += exposureOf(static_cast<int>(i)) + (liftDistance > 0 ? lift : tilt);
    }
    return seconds;
}

void Printer::validate() const {
    const auto positive = [](const Vec3& numbers) { return numbers.allFinite() && numbers.minCoeff() > 0; };
    if (!positive(pitch()) || (buildVolume && !positive(*buildVolume)))
        throw InvalidArgument("a printer's pixel size, layer height and build volume must be positive");
    if (!positive({exposure, firstExposure, 1}) || fadeLayers < 0 || !(tiltTime >= 0))
        throw InvalidArgument("a printer's exposures must be positive");
    if (!positive({liftSpeed, retractSpeed, resinDensity}) || !(liftDistance >= 0 && restTime >= 0) ||
        bottomLayers < 1)
        throw InvalidArgument("a printer's lift, its speeds and its resin's density must be positive");
    // It goes into .ini files.
    if (std::ranges::any_of(model, [](unsigned char c) { return c < ' '; }))
        throw InvalidArgument("a printer's model must be one line");
    if (wholePlate && !buildVolume) throw InvalidArgument("pictures of the whole plate need a build volume");
    if (buildVolume && platePixels().minCoeff() < 1)
        throw InvalidArgument("a pixel is larger than the plate");
    if (wholePlate && platePixels().cast<double>().prod() > 2e9)
        throw InvalidArgument("the plate would have more than two billion pixels");
}

std::vector<std::string> printerNames() {
    std::vector<std::string> names{"sl1", "sl1s", "polyjet"};
    for (const ElegooPreset& preset : kElegooPresets) names.emplace_back(preset.name);
    return names;
}

// The exposures are those of Prusa's own orange resin in layers of 0.05 mm. The tray is a Stratasys J750's.
std::optional<Printer> printerNamed(std::string_view name) {
    const std::string lower = lowerCase(name);
    for (const ElegooPreset& preset : kElegooPresets) {
        if (lower == preset.name) return elegooPrinter(preset);
    }
    Printer printer{.model = "SL1",
                    .pixelSize = {120.96 / 2560, 68.04 / 1440},
                    .buildVolume = Vec3(120.96, 68.04, 150),
                    .wholePlate = true,
                    .portrait = true,
                    .mirrorX = true};
    if (lower == "sl1") return printer;
    if (lower == "sl1s") {
        printer.model = "SL1S";
        printer.pixelSize = {0.05, 0.05};
        printer.buildVolume = Vec3(128, 81, 150);
        printer.exposure = 2;
        printer.firstExposure = 25;
        printer.tiltTime = 2.5;
        return printer;
    }
    if (lower != "polyjet") return std::nullopt;
    return Printer{.model = "PolyJet",
                   .pixelSize = {25.4 / 600, 25.4 / 300},
                   .layerHeight = 0.027,
                   .buildVolume = Vec3(490, 390, 200),
                   .antialias = false,
                   .voxelPrint = true};
}

}  // namespace vdbtools
