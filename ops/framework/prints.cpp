#include "ops/framework/prints.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "ops/framework/inputs.h"
#include "ops/framework/plates.h"
#include "ops/framework/print_reports.h"
#include "ops/framework/reports.h"
#include "vdbtools/core/text.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

/// With no printer: the options' voxel size, a grid's own, or the usual pixel of a resin printer.
double freePitch(const Printable& printable, const Arguments& arguments, const Context& context) {
    if (printable.voxelSize) return *printable.voxelSize;
    const Bounds bounds = printable.bounds();
    if (const std::optional<double> given =
            solidOptionsOf({{}, arguments, context}).givenSize([&] { return bounds; }))
        return *given;
    const double size = bounds.sizes().maxCoeff();
    const double pitch = size >= 5 && size <= 400 ? 0.05 : roundedDown(size / 1000);
    context.note(
        fmt::format("chose pixels of {:.4g}; --printer, --pixel-size and --layer-height set others", pitch));
    return pitch;
}

/// The pieces of a segmentation or a fracture can be laid out apart.
Model withPartsAsBodies(Model model, const Context& context) {
    if (model.parts.empty()) return model;
    while (model.bodies.size() < model.parts.size())
        model.bodies.push_back(partOf(model, model.bodies.size(), context));
    model.drawing = [parts = model.bodies](const Context& later) {
        Printable all{.bodies = {}, .voxelSize = parts[0].requireSolid().voxelSize()};
        for (const Model& part : parts) all.bodies.push_back(gridBody(part.requireSolid(), later));
        return all;
    };
    return model;
}

}  // namespace

std::vector<Parameter> printParameters() {
    std::vector<Parameter> all{
        textOption("printer", "NAME",
                   fmt::format("{} or a JSON file. By default that of a .sl1 or .sl1s, and otherwise "
                               "none: pictures are then just round the part.",
                               fmt::join(printerNames(), ", "))),
        numberOption("layer-height", "H", "By default the printer's, or else the pixel size.").positive(),
        numbersOption(
            "pixel-size", "X,Y",
            "Or one number for both. By default the printer's, or else the voxel size, or else 0.05.")
            .positive()
            .orOneForAll(),
        numberOption("exposure", "T", "Seconds for a layer. By default the printer's.").positive(),
        numberOption("first-exposure", "T", "Seconds for the first layer. By default the printer's.")
            .positive(),
        flagOption("no-antialias", "Make every pixel black or white."),
        flagOption("full-color",
                   "For a voxel print: dither the attribute Cd into cyan, magenta, yellow, black and white."),
        numberOption("color-depth", "D", "Of those colours, over a white core. By default 1.").positive()};
    std::ranges::move(plateParameters(), std::back_inserter(all));
    return all;
}

bool asksForPrint(const Arguments& arguments) {
    return std::ranges::any_of(printParameters(),
                               [&](const Parameter& one) { return arguments.has(one.name); });
}

Report findingsOf(const Printable& printable) {
    return printable.findings ? Report::parse(printable.findings()) : Report::object();
}

Prints::Prints(const Arguments& arguments, const Context& context)
    : arguments_(arguments), context_(context) {
    if (arguments.has("printer")) given_ = findPrinter(arguments.text("printer"), context);
    plateOptionsOf(arguments);  // For its checks.
    if (arguments.has("color-depth") && !arguments.flag("full-color"))
        throw InvalidArgument("--color-depth needs --full-color");
    if (arguments.flag("full-color") && !(given_ && given_->voxelPrint))
        throw InvalidArgument("--full-color needs a voxel printer, as in --printer polyjet");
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

std::optional<Model> Prints::write(const Model& given, Report& report) const {
    const PlateOptions options = plateOptionsOf(arguments_);
    if (targets_.empty() && !changesSolid(arguments_)) {
        if (asksForPrint(arguments_))
            context_.warn("no output is a print, so the options for prints changed nothing");
        return std::nullopt;
    }
    const Model model = options.arrange ? withPartsAsBodies(given, context_) : given;
    const Printable printable = model.printable(context_);
    if (options.arrange && printable.bodies.size() == 1)
        context_.note(
            "there is only one solid to arrange; 'vdbtools slice' takes several, and 'vdbtools segment' "
            "parts one");
    std::optional<double> pitch;
    const auto chosenPitch = [&] {
        if (!pitch) pitch = freePitch(printable, arguments_, context_);
        return *pitch;
    };
    std::vector<std::string> leftOut = model.attributeNames();
    if (arguments_.flag("full-color")) std::erase(leftOut, "Cd");
    std::vector<Printer> printers;
    for (const Target& target : targets_) {
        const std::filesystem::path path =
            std::visit([](const auto* output) { return output->path(); }, target);
        printers.push_back(printerFor(path, chosenPitch));
        if (!options.moves()) requireFit(printable.bounds(), printers.back());
        detail::noteLeftOut(path, leftOut, context_);
    }
    // Supports that go only to a mesh are planned for a usual resin printer's layers.
    if (printers.empty()) printers.push_back(printerFor({}, [] { return Printer().layerHeight; }));

    Report all = Report::array();
    std::optional<Model> others;
    for (const Printer& printer : printers) {
        if (&*std::ranges::find(printers, printer) != &printer) continue;
        const Plate plate = preparePlate(printable, printer, options, context_);
        const bool changed = options.moves() || !plate.drains.empty() || !plate.vents.empty();
        const Model placed =
            changed || model.bodies.size() > 1 ? modelOnPlate(model, plate, context_) : model;
        SliceReport sliced =
            writeFor(printer, printers,
                     arguments_.flag("full-color")
                         ? inFullColour(plate.printable, placed, arguments_.number("color-depth").value_or(1))
                         : plate.printable);
        // Where branches fork, they may shut in a few voxels.
        if (options.supports)
            std::erase_if(sliced.cavities,
                          [](const PrintFault& one) { return one.volume < kLeastCupVolume / 10; });
        if (printer.isResin() || options.supports || options.ventRadius > 0)
            warnOfPrintFaults(printer, sliced, plate, options, context_);
        all.push_back(joined({describePrint(printer, sliced), describePlate(plate, options, sliced)}));
        if (all.size() > 1) continue;
        // What the operator has measured of its own grid or mesh stands, unless that is not what is written.
        const Report measures = measuresOfPrint(sliced, plate.bounds);
        report = changed ? joined({findingsOf(printable), withoutSolidMeasures(report), measures})
                         : joined({findingsOf(printable), measures, report});
        if (changed) others = placed;
    }
    report.update(all[0]);
    all.erase(0);
    if (!all.empty()) report["other_prints"] = all;
    return others;
}

SliceReport Prints::writeFor(const Printer& printer, const std::vector<Printer>& printers,
                             const Printable& printable) const {
    if (printer.wholePlate && arguments_.has("pixel-size"))
        context_.warn(
            "--pixel-size replaces the display's own; a printer with other pixels cannot use these layers");
    if (!printer.voxelPrint && arguments_.accepts("colors") && arguments_.has("colors"))
        context_.warn("--colors is for a voxel printer, such as polyjet; these layers are grey");
    std::vector<std::unique_ptr<LayerSink>> writers;
    std::vector<LayerSink*> sinks;
    for (size_t i = 0; i < targets_.size(); ++i) {
        if (printers[i] != printer) continue;
        OutputFile* const* file = std::get_if<OutputFile*>(&targets_[i]);
        writers.push_back(file != nullptr
                              ? sliceWriter(**file, printer)
                              : sliceWriter(*std::get<OutputFolder*>(targets_[i]), printable.materials));
        sinks.push_back(writers.back().get());
    }
    if (printable.drawnElsewhere) return printable.drawnElsewhere(*sinks[0]);
    return slice(printable.bodies, {printer, printable.mixture, printable.paint}, sinks, context_);
}

Model passedOn(Call& call) {
    const Model& given = call.inputs[0];
    Model model = solidOnDemand([&call] { return call.solid(0).grid(); }, call);
    model.kind = given.kind;
    model.beams = given.beams;
    model.attributes = given.attributes;
    model.smooth = !given.mesh;
    if (given.mesh) model.mesh = given.mesh;
    model.exactSurface = [&call] { return call.solid(0).exactTriangles(); };
    model.drawing = [&call, beams = given.beams](const Context& context) {
        return Printable{{beams ? beamsBody(*beams, context) : call.solid(0).body()}};
    };
    return model;
}

Result withBody(const Call& call, const std::function<BodyPtr()>& body,
                const std::function<Result()>& usual) {
    Result result = call.needs.others ? usual() : Result{Report::object()};
    result.bodyOnRequest = true;
    if (call.needs.prints)
        result.model.drawing = [made = body()](const Context&) { return Printable{{made}}; };
    return result;
}

}  // namespace vdbtools::ops
