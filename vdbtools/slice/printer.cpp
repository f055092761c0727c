#include "vdbtools/slice/printer.h"

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools {

void Printer::validate() const {
    const auto positive = [](const Vec3& numbers) { return numbers.allFinite() && numbers.minCoeff() > 0; };
    if (!positive(pitch()) || (buildVolume && !positive(*buildVolume)))
        throw InvalidArgument("a printer's pixel size, layer height and build volume must be positive");
    if (!positive({exposure, firstExposure, 1}) || fadeLayers < 0 || !(tiltTime >= 0))
        throw InvalidArgument("a printer's exposures must be positive");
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
    return {"sl1", "sl1s", "polyjet"};
}

// The exposures are those of Prusa's own orange resin in layers of 0.05 mm. The tray is a Stratasys J750's.
std::optional<Printer> printerNamed(std::string_view name) {
    const std::string lower = lowerCase(name);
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
