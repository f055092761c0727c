#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/json.h"
#include "vdbtools/io/print/print_formats.h"

namespace vdbtools {
namespace {

Eigen::Vector2d positivePair(const JsonValue& value) {
    if (!value.isList()) return Eigen::Vector2d::Constant(value.positive());
    const std::vector<JsonValue> items = value.items();
    if (items.size() != 2) value.fail("it must be two numbers");
    return {items[0].positive(), items[1].positive()};
}

Printer basePrinter(const JsonValue& top) {
    if (!top.has("base"))
        return {.wholePlate =
                    top.has("build_volume") && !(top.has("voxel_print") && top["voxel_print"].flag())};
    const std::optional<Printer> preset = printerNamed(top["base"].text());
    if (!preset) top["base"].fail(fmt::format("it must be one of {}", fmt::join(printerNames(), ", ")));
    return *preset;
}

Printer readPrinter(const JsonValue& top) {
    top.allowOnly({"version",     "base",          "model",         "build_volume", "pixels",
                   "pixel_size",  "layer_height",  "whole_plate",   "portrait",     "mirror_x",
                   "mirror_y",    "antialias",     "voxel_print",   "exposure",     "first_exposure",
                   "fade_layers", "tilt_time",     "lift_distance", "lift_speed",   "retract_speed",
                   "rest_time",   "bottom_layers", "resin_density"});
    top.requireFirstVersion("printers");
    Printer printer = basePrinter(top);
    const auto read = [&](const char* key, auto& member, const auto& reader) {
        if (top.has(key)) member = std::invoke(reader, top[key]);
    };
    read("model", printer.model, &JsonValue::text);
    read("build_volume", printer.buildVolume,
         [](const JsonValue& sizes) { return sizes.vector(&JsonValue::positive); });
    read("pixel_size", printer.pixelSize, positivePair);
    read("pixels", printer.pixelSize, [&](const JsonValue& pixels) -> Eigen::Vector2d {
        if (!printer.buildVolume || top.has("pixel_size"))
            pixels.fail("it needs a build_volume, and no pixel_size");
        return printer.buildVolume->head<2>().cwiseQuotient(positivePair(pixels));
    });
    if (!top.has("base") && !top.has("pixels") && !top.has("pixel_size"))
        top.fail("a printer needs pixels, a pixel_size or a base");
    read("layer_height", printer.layerHeight, &JsonValue::positive);
    read("whole_plate", printer.wholePlate, &JsonValue::flag);
    read("portrait", printer.portrait, &JsonValue::flag);
    read("mirror_x", printer.mirrorX, &JsonValue::flag);
    read("mirror_y", printer.mirrorY, &JsonValue::flag);
    read("antialias", printer.antialias, &JsonValue::flag);
    read("voxel_print", printer.voxelPrint, &JsonValue::flag);
    read("exposure", printer.exposure, &JsonValue::positive);
    read("first_exposure", printer.firstExposure, &JsonValue::positive);
    read("fade_layers", printer.fadeLayers, [](const JsonValue& count) { return count.whole(0, 1000); });
    read("tilt_time", printer.tiltTime, &JsonValue::notNegative);
    read("lift_distance", printer.liftDistance, &JsonValue::notNegative);
    read("lift_speed", printer.liftSpeed, &JsonValue::positive);
    read("retract_speed", printer.retractSpeed, &JsonValue::positive);
    read("rest_time", printer.restTime, &JsonValue::notNegative);
    read("bottom_layers", printer.bottomLayers, [](const JsonValue& count) { return count.whole(1, 1000); });
    read("resin_density", printer.resinDensity, &JsonValue::positive);
    try {
        printer.validate();
    } catch (const InvalidArgument& error) {
        top.fail(error.what());
    }
    return printer;
}

}  // namespace

Printer findPrinter(const std::string& name, const Context& context) {
    if (const std::optional<Printer> preset = printerNamed(name)) return *preset;
    requireFileFor("printer", name, printerNames());
    const InputFile file(name, context);
    return readPrinter({parseJson(file, 4), file});
}

}  // namespace vdbtools
