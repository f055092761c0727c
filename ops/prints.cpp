#include "ops/prints.h"

#include <fmt/format.h>

#include "ops/inputs.h"
#include "ops/reports.h"
#include "vdbtools/core/text.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

/// With no printer: the options' voxel size, a grid's own, or the usual pixel of a resin printer.
double freePitch(const Printable& printable, const Arguments& arguments, const Context& context) {
    if (printable.voxelSize) return *printable.voxelSize;
    const Bounds bounds = printable.bounds();
    if (const std::optional<double> given = givenVoxelSize(arguments, [&] { return bounds; })) return *given;
    const double size = bounds.sizes().maxCoeff();
    const double pitch = size >= 5 && size <= 400 ? 0.05 : roundedDown(size / 1000);
    context.note(
        fmt::format("chose pixels of {:.4g}; --printer, --pixel-size and --layer-height set others", pitch));
    return pitch;
}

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

Report describePrint(const Printer& printer, const SliceReport& sliced) {
    Report report = printer.model.empty() ? Report::object() : Report{{"printer", printer.model}};
    report.update({{"pixel_size", {printer.pixelSize.x(), printer.pixelSize.y()}},
                   {"layer_height", printer.layerHeight},
                   {"layers", sliced.layers},
                   {"material_volume", sliced.volume},
                   {"islands", describeFaults(sliced.islands)},
                   {"cavities", describeFaults(sliced.cavities)}});
    return report;
}

void warnOfPrintFaults(const SliceReport& sliced, const Context& context) {
    if (!sliced.islands.empty()) {
        context.warn(
            fmt::format("the print has {} with no support, from layer {} on; vdbtools adds no supports",
                        counted(sliced.islands.size(), "island"), sliced.islands[0].layer));
    }
    if (!sliced.cavities.empty()) {
        context.warn(fmt::format("the print has {} that will trap resin, from layer {} on",
                                 counted(sliced.cavities.size(), "sealed space"), sliced.cavities[0].layer));
    }
}

}  // namespace

std::vector<Parameter> printParameters() {
    return {
        {.name = "printer",
         .kind = Kind::Text,
         .valueName = "NAME",
         .help = "sl1, sl1s, polyjet or a JSON file. By default that of a .sl1 or .sl1s, and otherwise none: "
                 "pictures are then just round the part."},
        {.name = "layer-height",
         .kind = Kind::Number,
         .valueName = "H",
         .help = "By default the printer's, or else the pixel size.",
         .above = 0},
        {.name = "pixel-size",
         .kind = Kind::Numbers,
         .valueName = "X,Y",
         .help = "Or one number for both. By default the printer's, or else the voxel size, or else 0.05.",
         .above = 0,
         .oneForAll = true},
        {.name = "exposure",
         .kind = Kind::Number,
         .valueName = "T",
         .help = "Seconds for a layer. By default the printer's.",
         .above = 0},
        {.name = "first-exposure",
         .kind = Kind::Number,
         .valueName = "T",
         .help = "Seconds for the first layer. By default the printer's.",
         .above = 0},
        {.name = "no-antialias", .help = "Make every pixel black or white."}};
}

bool asksForPrint(const Arguments& arguments) {
    return std::ranges::any_of(printParameters(),
                               [&](const Parameter& one) { return arguments.has(one.name); });
}

Prints::Prints(const Arguments& arguments, const Context& context)
    : arguments_(arguments), context_(context) {
    if (arguments.has("printer")) given_ = findPrinter(arguments.text("printer"), context);
}

void Prints::add(OutputFile& file) {
    check({file.path()});
    targets_.emplace_back(&file);
}

void Prints::add(OutputFolder& folder) {
    targets_.emplace_back(&folder);
}

void Prints::check(const std::vector<std::filesystem::path>& outputs) const {
    for (const std::filesystem::path& output : outputs) {
        if (std::ranges::count(sliceExtensions(), extensionOf(output)) > 0)
            requireFormatFor(output, printerFor(output, [] { return 1; }));
    }
}

Printer Prints::printerOf(const std::filesystem::path& output, const Printable& printable) const {
    return printerFor(output, [&] { return freePitch(printable, arguments_, context_.silenced()); });
}

Printer Prints::printerFor(const std::filesystem::path& output,
                           const std::function<double()>& chosenPitch) const {
    const std::string format = output.has_filename() ? extensionOf(output).substr(1) : "";
    const std::optional<Printer> named = given_ ? given_ : printerNamed(format);
    Printer printer = named.value_or(Printer());
    const std::vector<double> pixel = arguments_.numbers("pixel-size");
    const std::optional<double> height = arguments_.number("layer-height");
    if (!pixel.empty()) {
        printer.pixelSize = {pixel[0], pixel[1]};
    } else if (!named) {
        printer.pixelSize.fill(height && format == "svx" ? *height : chosenPitch());
    }
    printer.layerHeight = height.value_or(named ? printer.layerHeight : printer.pixelSize.minCoeff());
    printer.exposure = arguments_.number("exposure").value_or(printer.exposure);
    printer.firstExposure = arguments_.number("first-exposure").value_or(printer.firstExposure);
    printer.antialias = printer.antialias && !arguments_.flag("no-antialias");
    printer.validate();
    return printer;
}

void Prints::write(Product& product, Report& report) const {
    if (targets_.empty()) {
        if (asksForPrint(arguments_))
            context_.warn("no output is a print, so the options for prints changed nothing");
        return;
    }
    const Printable printable = product.printable(context_);
    const Bounds bounds = printable.bounds();
    std::optional<double> pitch;
    const auto chosenPitch = [&] {
        if (!pitch) pitch = freePitch(printable, arguments_, context_);
        return *pitch;
    };
    std::vector<Printer> printers;
    for (const Target& target : targets_) {
        printers.push_back(
            printerFor(std::visit([](const auto* output) { return output->path(); }, target), chosenPitch));
        requireFit(bounds, printers.back());
    }

    Report all = Report::array();
    for (size_t first = 0; first < printers.size(); ++first) {
        const Printer& printer = printers[first];
        if (&*std::ranges::find(printers, printer) != &printer) continue;
        if (printer.wholePlate && arguments_.has("pixel-size"))
            context_.warn(
                "--pixel-size replaces the display's own; a printer with other pixels cannot use these "
                "layers");
        if (!printer.voxelPrint && arguments_.accepts("colors") && arguments_.has("colors"))
            context_.warn("--colors is for a voxel printer, such as polyjet; these layers are grey");
        std::vector<std::unique_ptr<LayerSink>> writers;
        std::vector<LayerSink*> sinks;
        for (size_t i = first; i < printers.size(); ++i) {
            if (printers[i] != printer) continue;
            OutputFile* const* file = std::get_if<OutputFile*>(&targets_[i]);
            writers.push_back(file != nullptr
                                  ? sliceWriter(**file, printer)
                                  : sliceWriter(*std::get<OutputFolder*>(targets_[i]), printable.materials));
            sinks.push_back(writers.back().get());
        }
        const SliceReport sliced =
            printable.drawnElsewhere ? printable.drawnElsewhere(*sinks[0])
                                     : slice(printable.bodies, {printer, printable.mixture}, sinks, context_);
        if (printer.wholePlate && !printer.voxelPrint) warnOfPrintFaults(sliced, context_);
        all.push_back(describePrint(printer, sliced));
        if (first > 0) continue;
        // What the operator has measured of its own grid or mesh stands.
        const Report measures{{"volume", sliced.volume},
                              {"area", sliced.area},
                              {"bounds", describe(bounds)},
                              {"components", sliced.components},
                              {"voids", sliced.cavities.size()}};
        report = joined({printable.report ? *printable.report : Report::object(), measures, report});
    }
    report.update(all[0]);
    all.erase(0);
    if (!all.empty()) report["other_prints"] = all;
}

Product passedOn(Call& call) {
    const auto solid = [&call,
                        made = std::make_shared<std::optional<SolidSource>>()]() -> const SolidSource& {
        return *made ? **made : made->emplace(call.inputs[0], call);
    };
    const auto printable = [&call, solid] {
        const auto* model = std::get_if<BeamModel>(&call.inputs[0].contents);
        return Printable{{model != nullptr ? beamsBody(*model, call.context) : solid().body()}};
    };
    return {.makeGrid = [solid] { return solid().grid(); }, .makePrintable = printable};
}

Result withBody(const Call& call, const std::function<BodyPtr()>& body,
                const std::function<Result()>& usual) {
    Result result = call.wants.others ? usual() : Result{Report::object()};
    result.bodyOnRequest = true;
    if (call.wants.prints) result.product.makePrintable = [made = body()] { return Printable{{made}}; };
    return result;
}

}  // namespace vdbtools::ops
