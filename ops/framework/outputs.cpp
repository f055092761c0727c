#include "ops/framework/outputs.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "ops/framework/plates.h"
#include "ops/framework/reports.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/image/image_formats.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

namespace fs = std::filesystem;
using detail::Format;

enum class Medium { Grids, Geometry, Image, Print, Folder, Other };

Medium mediumOf(const fs::path& path) {
    if (!path.empty() && !path.has_filename()) return Medium::Folder;
    const Format* format = detail::formatNamedBy(path);
    if (format == nullptr) {
        throw InvalidArgument(fmt::format("{}: an output's name must end in one of {}, or in / for a folder",
                                          path.string(), fmt::join(outputExtensions(), " ")));
    }
    return format->writeGrids != nullptr    ? Medium::Grids
           : format->writeImage != nullptr  ? Medium::Image
           : format->writeLayers != nullptr ? Medium::Print
           : format->writesGeometry()       ? Medium::Geometry
                                            : Medium::Other;
}

bool holdsBeams(const fs::path& path) {
    const Format* format = detail::formatNamedBy(path);
    return format != nullptr && format->writeBeams != nullptr;
}

void noteLargeMesh(const OutputFile& file, const Mesh& mesh, const Context& context) {
    constexpr size_t kLargeFile = 100'000'000;
    if (file.bytesWritten() < kLargeFile) return;
    const size_t step = mesh.triangles.size() / 10'000 + 1;
    const size_t count = mesh.triangles.size() / step;
    const double squares = sumOver(count, 0.0, [&](size_t i) {
        const auto at = [&](int corner) -> const Vec3& {
            return mesh.vertices[mesh.triangles[i * step][corner]];
        };
        return (at(1) - at(0)).cross(at(2) - at(0)).norm();
    });
    const double side = std::sqrt(squares / static_cast<double>(count));
    context.note(
        fmt::format("{}: it takes {} MB; --max-error {:.3g}, about a tenth of a triangle's side, would make "
                    "it far smaller",
                    file.path().string(), file.bytesWritten() / 1'000'000, roundedDown(side / 10)));
}

fs::path numberedPath(const fs::path& path, size_t index, size_t count) {
    const std::string name = path.filename();
    const size_t dot = name.rfind('.', name.size() - (extensionOf(name) == ".gz" ? 4 : 1));
    return path.parent_path() / (detail::numberedName(name.substr(0, dot), index, count) + name.substr(dot));
}

WriteOptions writeOptionsOf(const Arguments& arguments) {
    return {.solid = formOptionsOf(arguments),
            .compression = arguments.choice<VdbCompression>("compression"),
            .shell = {.quadratic = !arguments.accepts("linear") || !arguments.flag("linear"),
                      .solver = arguments.accepts("solver") ? arguments.choice<ShellSolver>("solver")
                                                            : ShellSolver::Calculix},
            .picture = pictureOptionsOf(arguments),
            .colourBy = arguments.text("color-by"),
            .normals = arguments.flag("vertex-normals"),
            .fps = arguments.number("fps").value()};
}

}  // namespace

RenderOptions pictureOptionsOf(const Arguments& arguments) {
    RenderOptions options{.size = arguments.integer("image-size").value(),
                          .view = arguments.choice<View>("view"),
                          .cutAt = arguments.number("cut-at"),
                          .up = arguments.choice<UpAxis>("up")};
    if (const int axis = arguments.choice<int>("cut"); axis > 0) options.cutAxis = axis - 1;
    return options;
}

Parameter maxErrorParameter() {
    return numberOption("max-error", "E",
                        "Use far fewer triangles, all within this distance of the full mesh.")
        .positive();
}

std::vector<Parameter> outputParameters() {
    return {
        textOption("attributes", "PATTERN",
                   "The attributes and other grids to keep: names with commas between, in which * is any "
                   "text; or none.")
            .byDefault("*"),
        maxErrorParameter(),
        choiceOption("form", {"auto", "level-set", "fog", "mask"},
                     "How a solid is stored. Auto is a level set in a .vdb, and fog in an image volume.")
            .byDefault("auto"),
        flagOption("fog", "Add a fog volume named density to a .vdb, as Blender needs."),
        numbersOption("half-width", "OUT,IN",
                      "Of a level set's band, in voxels, outside and inside. By default both are 3.")
            .positive()
            .orOneForAll(),
        flagOption("fill-interior", "Give a level set true distances all through its inside."),
        textOption("name", "NAME", "Of the main grid in a .vdb, instead of surface or density."),
        flagOption("vertex-normals", "Give a mesh the attribute N, as in PLY and OBJ."),
        numberOption("fps", "F", "Frames in a second, for USD and for --velocity-from.")
            .positive()
            .byDefault("24"),
        choiceOption("compression", {"blosc", "zip", "none"}, "Of a .vdb. Some readers lack Blosc.")
            .byDefault("blosc"),
        integerOption("image-size", 16, 8192, "Pixels along a picture's longer side.").byDefault("1024"),
        choiceOption("view", {"auto", "iso", "front", "back", "left", "right", "top", "bottom"},
                     "Of a picture. The front is seen from -y, or with y up, from +z.")
            .byDefault("auto"),
        choiceOption(
            "up", {"auto", "y", "z"},
            "Of a picture, glTF or USD. In a picture, auto is z for the named views, and otherwise a guess.")
            .byDefault("auto"),
        choiceOption("cut", {"none", "x", "y", "z"}, "Cut the picture's near side away, across this axis.")
            .byDefault("none"),
        numberOption("cut-at", "X", "Where along that axis. By default in the middle."),
        textOption("color-by", "NAME",
                   "The attribute or grid that a picture shows, or none. By default Cd, if there is one.")};
}

std::vector<std::string> outputExtensions() {
    std::vector<std::string> extensions;
    for (const Medium medium :
         {Medium::Grids, Medium::Geometry, Medium::Image, Medium::Print, Medium::Other}) {
        const auto suits = [&](const Format& one) {
            return !one.extensions.empty() && mediumOf("a" + one.extensions[0]) == medium;
        };
        std::ranges::move(detail::extensionsWhere(suits), std::back_inserter(extensions));
    }
    return extensions;
}

bool asksForForm(const Arguments& arguments) {
    return arguments.flag("fog") || arguments.choice<SolidForm>("form") != SolidForm::Auto;
}

bool asksForBand(const Arguments& arguments) {
    return arguments.has("half-width") || arguments.flag("fill-interior");
}

bool shapesGrids(const Arguments& arguments) {
    return asksForForm(arguments) || asksForBand(arguments) || arguments.has("name");
}

FormOptions formOptionsOf(const Arguments& arguments) {
    FormOptions options{
        arguments.choice<SolidForm>("form"), arguments.flag("fog"), {}, arguments.text("name")};
    if (!asksForBand(arguments)) return options;
    const std::vector<double> widths = arguments.numbers("half-width");
    BandWidths& band = options.band.emplace(widths.empty() ? BandWidths() : BandWidths{widths[0], widths[1]});
    if (std::min(band.outside, band.inside) < 1)
        throw InvalidArgument("--half-width must be at least one voxel");
    if (options.form > SolidForm::LevelSet)
        throw InvalidArgument("only a level set has a band; leave out --form");
    if (arguments.flag("fill-interior")) band.inside = HUGE_VAL;
    return options;
}

OutputNeeds needsOf(const std::vector<fs::path>& outputs, const Arguments& arguments) {
    if (std::ranges::count(outputs, "-") > 1) throw InvalidArgument("only one output can be standard output");
    if (arguments.number("cut-at") && arguments.choice<int>("cut") == 0)
        throw InvalidArgument("--cut-at needs an axis, such as --cut z");
    formOptionsOf(arguments);  // For its checks.
    const auto count = [&](Medium medium) { return std::ranges::count(outputs, medium, mediumOf); };
    const auto stacks = arguments.choice<SolidForm>("form") != SolidForm::Auto ? count(Medium::Folder) : 0;
    const auto prints = count(Medium::Print) + count(Medium::Folder) - stacks;
    const auto grids = count(Medium::Grids) + count(Medium::Image) + stacks;
    return {.prints = prints > 0 || changesSolid(arguments),
            .others = std::ssize(outputs) > prints,
            .beams = std::ranges::any_of(outputs, holdsBeams),
            .meshes = count(Medium::Geometry) > 0,
            .grids = grids > 0,
            .meshSurely = count(Medium::Geometry) > 0,
            .gridsAlone = grids > 0 && grids == std::ssize(outputs)};
}

Parameter beamsParameter() {
    return flagOption("beams",
                      "Write struts as a graph to a .3mf, .inp or .vtk. Most slicers read no beams.");
}

void checkBeamsOutput(const Call& call) {
    if (call.arguments.flag("beams") && changesSolid(call.arguments))
        throw InvalidArgument(
            "--beams writes the graph where it is; 'vdbtools slice' can then turn and support it");
    if (call.arguments.flag("beams") && !call.needs.beams)
        throw InvalidArgument(fmt::format("--beams needs an output that ends in one of {}",
                                          fmt::join(detail::extensionsWhere(&Format::writeBeams), " ")));
}

Outputs::Outputs(const std::vector<fs::path>& paths, const Arguments& arguments, const Context& context)
    : context_(context), arguments_(arguments), prints_(arguments, context) {
    needsOf(paths, arguments);  // For its checks.
    for (const fs::path& path : paths)
        mediumOf(path) == Medium::Folder ? void(folders_.emplace_back(path))
                                         : void(files_.emplace_back(path));
    for (OutputFile& file : files_) {
        if (mediumOf(file.path()) == Medium::Print) prints_.add(file);
    }
}

Report Outputs::write(const Model& given, Report report) {
    WriteOptions options = writeOptionsOf(arguments_);
    // A folder is a print, unless it is to keep an image's values, or a form that is asked for.
    const bool stacks = (given.image && !asksForPrint(arguments_)) || options.solid.form != SolidForm::Auto;
    for (OutputFolder& folder : folders_) {
        stacks ? writeImageStack(folder, imageOf(given, options.solid.form, context_), context_)
               : prints_.add(folder);
        if (stacks) detail::noteLeftOut(folder.path(), given.attributeNames(), context_);
    }
    const std::optional<Model> onPlate = prints_.write(given, report);
    const Model& model = onPlate ? *onPlate : given;
    if (!model.parts.empty()) numberFiles(model, options);
    // A stage may refer to another of the files. What has gone down a pipe cannot be taken back, so that is
    // last.
    const auto turnOf = [](const OutputFile& file) {
        return file.path() == "-" ? 2 : int{isUsd(file.path())};
    };
    files_.sort([&](const OutputFile& a, const OutputFile& b) { return turnOf(a) < turnOf(b); });
    for (OutputFile& file : files_) {
        if (mediumOf(file.path()) != Medium::Print) writeFile(file, model, options, report);
    }
    if (onPlate && model.solid.isMade()) report.update(describe(*model.solid));
    if (onPlate && model.mesh.isMade()) report.update(describe(*model.mesh));
    const auto holdsGrids = [](const OutputFile& file) { return mediumOf(file.path()) == Medium::Grids; };
    if ((options.solid.band || !options.solid.name.empty()) && std::ranges::none_of(files_, holdsGrids))
        context_.warn(
            "--half-width, --fill-interior and --name are for a .vdb or .nvdb, and changed nothing");
    std::vector<std::string> unwritten = model.otherGrids.names();
    for (const std::string& sampled : model.attributeNames()) std::erase(unwritten, sampled);
    if (!unwritten.empty() && std::ranges::none_of(files_, holdsGrids))
        context_.note(
            fmt::format("no output is a .vdb, so none has the grids {}", fmt::join(unwritten, ", ")));
    files_.splice(files_.end(), numbered_);
    context_.checkCancelled();

    const Stage stage(context_, "write");
    for (OutputFile& file : files_) file.finish();
    for (OutputFolder& folder : folders_) folder.finish();
    const auto commit = [&](auto& output) {
        output.commit();
        report["outputs"].push_back(output.path());
    };
    std::ranges::for_each(files_, commit);
    std::ranges::for_each(folders_, commit);
    return report;
}

/// The report's grids and triangles become those that were written, and the options learn of a .vdb.
void Outputs::writeFile(OutputFile& file, const Model& model, WriteOptions& options, Report& report) {
    const Medium medium = mediumOf(file.path());
    if (medium == Medium::Grids) {
        const GridSet grids = gridsOf(model, options.solid, context_);
        if (report.contains("grids")) report.update(describe(grids));
        if (options.solid.band && model.parts.empty() && report.contains("active_voxels"))
            report["active_voxels"] = grids.only(grids.names()[0]).describe()[0].activeVoxels;
        if (extensionOf(file.path()) == ".vdb" && detail::isForUsdVolume(model, options.solid))
            options.volumes = {file.path(), grids};
        return detail::formatNamedBy(file.path())->writeGrids(file, grids, options, context_);
    }
    writeModel(file, model, options, context_);
    if (medium != Medium::Geometry || !model.mesh || !model.mesh.isMade() || model.shell || model.quads)
        return;
    arguments_.has("max-error") ? report.update(describe(*model.mesh))
                                : noteLargeMesh(file, *model.mesh, context_);
}

void Outputs::numberFiles(const Model& model, const WriteOptions& options) {
    // What holds for each part's file is said for the first.
    std::set<std::string> said;
    Context context = context_;
    for (auto* tell : {&context.onNote, &context.onWarning}) {
        *tell = [&said, passOn = *tell](const std::string& message) {
            std::string cause = message.substr(message.find(": ") + 1);
            std::erase_if(cause, [](char c) { return c >= '-' && c <= '9'; });  // Its numbers may differ.
            if (passOn && said.insert(cause).second) passOn(message);
        };
    }
    const auto holdsOnePart = [](const OutputFile& file) {
        const Medium medium = mediumOf(file.path());
        return medium == Medium::Image ||
               (medium == Medium::Geometry && !detail::formatNamedBy(file.path())->isStage);
    };
    for (size_t i = 0; i < model.parts.size(); ++i) {
        const Model part = partOf(model, i, context_);
        for (const OutputFile& file : files_) {
            if (!holdsOnePart(file)) continue;
            OutputFile& own = numbered_.emplace_back(numberedPath(file.path(), i, model.parts.size()));
            writeModel(own, part, options, context);
            own.finish();
        }
    }
    for (const OutputFile& file : files_) {
        const fs::path next = numberedPath(file.path(), model.parts.size(), model.parts.size());
        if (std::error_code ignored; holdsOnePart(file) && !context_.sequence && fs::exists(next, ignored))
            context_.warn(fmt::format("{} was there before, and is no part of this result", next.string()));
    }
    files_.remove_if(holdsOnePart);
}

}  // namespace vdbtools::ops
