#include "ops/outputs.h"

#include <fmt/format.h>

#include "vdbtools/core/text.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/io/beam_formats.h"
#include "vdbtools/io/image_formats.h"
#include "vdbtools/io/metacube_file.h"
#include "vdbtools/io/write.h"
#include "vdbtools/io/write_points.h"
#include "vdbtools/io/write_quads.h"
#include "vdbtools/metacube/tracer.h"
#include "vdbtools/midsurface/shell_measures.h"
#include "vdbtools/render/render.h"
#include "vdbtools/solid/image_solid.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::ops {
namespace {

namespace fs = std::filesystem;

enum class Medium { Grids, Geometry, Image, Picture, Print, Folder, Scene };

Medium mediumOf(const fs::path& path) {
    const std::string extension = extensionOf(path);
    if (!path.empty() && !path.has_filename()) return Medium::Folder;
    if (path == "-" || extension == ".vdb" || extension == ".nvdb") return Medium::Grids;
    if (extension == ".png") return Medium::Picture;
    if (extension == ".json") return Medium::Scene;
    if (std::ranges::count(sliceExtensions(), extension) > 0) return Medium::Print;
    if (namesImageVolume(path)) return Medium::Image;
    const std::vector<std::string> known = outputExtensions();
    if (std::ranges::count(known, extension) > 0) return Medium::Geometry;
    throw InvalidArgument(fmt::format("{}: an output's name must end in one of {}, or in / for a folder",
                                      path.string(), fmt::join(known, " ")));
}

/// "part_2" or "part_02", so that names sort.
std::string numberedName(std::string_view stem, size_t index, size_t count) {
    return fmt::format("{}_{:0{}}", stem, index + 1, std::to_string(count).size());
}

bool holdsBeams(const fs::path& path) {
    return std::ranges::count(beamExtensions(), extensionOf(path)) > 0;
}

void writeGeometry(OutputFile& file, Product& product, const Context& context) {
    const std::string extension = extensionOf(file.path());
    if (product.beams && holdsBeams(file.path())) return writeBeams(file, *product.beams, context);
    if (product.shell && std::ranges::count(shellExtensions(), extension) > 0)
        return writeShell(file, *product.shell->model, product.shell->options, context);
    if (extension == ".bdf" || extension == ".vtu")
        throw InvalidArgument(
            fmt::format("{}: only 'vdbtools midsurface' writes this format", file.path().string()));
    if (product.points && std::ranges::count(pointExtensions(), extension) > 0)
        return writePoints(file, *product.points, context);
    if (product.points) product.solid();  // Throws, and names the formats that hold points.
    if (std::ranges::count(meshExtensions(), extension) == 0)
        return writePoints(file, {product.surface(context).vertices, {}}, context);
    if (product.quads) return writeQuadMesh(file, *product.quads, context);
    writeMesh(file, product.surface(context), context);
}

void writeScene(OutputFile& file, const Product& product) {
    if (!product.metacubes || !product.metacubes->map.matrix().isIdentity(0))
        throw InvalidArgument(
            fmt::format("{}: only 'vdbtools metacubes' writes a scene", file.path().string()));
    file.write(sceneTextOf(*product.metacubes->set));
}

/// `fog` is called only if the options ask for it.
GridSet gridsInForm(const Grid& solid, const Arguments& arguments, const std::function<GridSet()>& fog) {
    const auto form = arguments.choice<Form>("form");
    if (form == Form::Fog) return fog();
    const GridSet grids = form == Form::Mask ? maskSet(solid) : GridSet().with("surface", solid);
    return arguments.flag("fog") ? grids.joined(fog()) : grids;
}

/// The fog of metacubes is their raw density.
GridSet gridsOfMetacubes(const PlacedMetacubes& metacubes, const Grid& solid, const Arguments& arguments,
                         const Context& context) {
    return gridsInForm(solid, arguments, [&] { return densitySet(metacubes, latticeFor(solid), context); });
}

}  // namespace

std::vector<Parameter> outputParameters() {
    return {{.name = "form",
             .kind = Kind::Choice,
             .help = "How a solid is stored. Auto is a level set in a .vdb, and fog in an image volume.",
             .fallback = "auto",
             .choices = {"auto", "level-set", "fog", "mask"}},
            {.name = "fog", .help = "Add a fog volume named density to a .vdb, as Blender needs."},
            {.name = "compression",
             .kind = Kind::Choice,
             .help = "Of a .vdb. Some readers lack Blosc.",
             .fallback = "blosc",
             .choices = {"blosc", "zip", "none"}},
            {.name = "image-size",
             .kind = Kind::Integer,
             .valueName = "N",
             .help = "Pixels along a picture's longer side.",
             .fallback = "1024",
             .above = 15,
             .atMost = 8192},
            {.name = "view",
             .kind = Kind::Choice,
             .help = "Of a picture. All but auto take z as up, and -y as the front.",
             .fallback = "auto",
             .choices = {"auto", "iso", "front", "back", "left", "right", "top", "bottom"}},
            {.name = "cut",
             .kind = Kind::Choice,
             .help = "Cut the picture's near side away, across this axis.",
             .fallback = "none",
             .choices = {"none", "x", "y", "z"}},
            {.name = "cut-at",
             .kind = Kind::Number,
             .valueName = "X",
             .help = "Where along that axis. By default in the middle."}};
}

std::vector<std::string> outputExtensions() {
    std::vector<std::string> extensions{".vdb", ".nvdb"};
    for (const auto& more : {meshExtensions(), shellExtensions(), pointExtensions(), imageExtensions(),
                             sliceExtensions(), std::vector<std::string>{".png", ".json"}}) {
        for (const std::string& extension : more) {
            if (std::ranges::count(extensions, extension) == 0) extensions.push_back(extension);
        }
    }
    return extensions;
}

bool asksForForm(const Arguments& arguments) {
    return arguments.flag("fog") || arguments.choice<Form>("form") != Form::Auto;
}

GridSet gridsOfSolid(const Grid& solid, const Arguments& arguments) {
    return gridsInForm(solid, arguments, [&] { return fogSet(solid); });
}

GridSet gridsOf(Product& product, const Arguments& arguments, const Context& context) {
    if (!product.parts.empty()) {
        GridSet grids;
        for (size_t i = 0; i < product.parts.size(); ++i)
            grids = grids.with(numberedName("part", i, product.parts.size()), product.parts[i]);
        return arguments.flag("fog") ? grids.joined(fogSet(product.solid())) : grids;
    }
    if (product.grids) return product.grids();
    if (product.points) return pointSet(*product.points, context);
    if (product.metacubes) return gridsOfMetacubes(*product.metacubes, product.solid(), arguments, context);
    return gridsOfSolid(product.solid(), arguments);
}

Wants wantsOf(const std::vector<fs::path>& outputs, const Arguments& arguments) {
    if (std::ranges::count(outputs, "-") > 1) throw InvalidArgument("only one output can be standard output");
    if (arguments.number("cut-at") && arguments.choice<int>("cut") == 0)
        throw InvalidArgument("--cut-at needs an axis, such as --cut z");
    const auto count = [&](Medium medium) { return std::ranges::count(outputs, medium, mediumOf); };
    const auto stacks = arguments.choice<Form>("form") != Form::Auto ? count(Medium::Folder) : 0;
    const auto prints = count(Medium::Print) + count(Medium::Folder) - stacks;
    const auto grids = count(Medium::Grids) + count(Medium::Image) + stacks;
    return {.prints = prints > 0,
            .others = std::ssize(outputs) > prints,
            .beams = std::ranges::any_of(outputs, holdsBeams),
            .meshes = count(Medium::Geometry) > 0,
            .grids = grids > 0,
            .meshSurely = count(Medium::Geometry) > 0,
            .gridsAlone = grids > 0 && grids == std::ssize(outputs)};
}

Parameter beamsParameter() {
    return {.name = "beams",
            .help = "Write struts as a graph to a .3mf, .inp or .vtk. Most slicers read no beams."};
}

void checkBeamsOutput(const Call& call) {
    if (call.arguments.flag("beams") && !call.wants.beams)
        throw InvalidArgument(
            fmt::format("--beams needs an output that ends in one of {}", fmt::join(beamExtensions(), " ")));
}

Outputs::Outputs(const std::vector<fs::path>& paths, const Arguments& arguments, const Context& context)
    : arguments_(arguments), prints_(arguments, context) {
    wantsOf(paths, arguments);  // For its checks.
    for (const fs::path& path : paths)
        mediumOf(path) == Medium::Folder ? void(folders_.emplace_back(path))
                                         : void(files_.emplace_back(path));
    for (OutputFile& file : files_) {
        if (mediumOf(file.path()) == Medium::Print) prints_.add(file);
    }
}

std::vector<fs::path> Outputs::write(Result& result, const Context& context) {
    Product& product = result.product;
    // A folder is a print, unless it is to keep an image's values, or a form that is asked for.
    const bool stacks =
        (product.image && !asksForPrint(arguments_)) || arguments_.choice<Form>("form") != Form::Auto;
    for (OutputFolder& folder : folders_)
        stacks ? writeImageStack(folder, imageFor(product, context), context) : prints_.add(folder);
    prints_.write(product, result.report);
    if (!product.parts.empty()) numberFiles(product, context);
    // What has gone down a pipe cannot be taken back, so that is last.
    files_.sort([](const OutputFile& a, const OutputFile& b) { return a.path() != "-" && b.path() == "-"; });
    for (OutputFile& file : files_) writeOne(file, product, context);
    files_.splice(files_.end(), numbered_);
    context.checkCancelled();

    const Stage stage(context, "write");
    std::vector<fs::path> names;
    for (OutputFile& file : files_) file.finish();
    for (OutputFolder& folder : folders_) folder.finish();
    const auto commit = [&](auto& output) {
        output.commit();
        names.push_back(output.path());
    };
    std::ranges::for_each(files_, commit);
    std::ranges::for_each(folders_, commit);
    return names;
}

void Outputs::numberFiles(Product& product, const Context& context) {
    const auto holdsOnePart = [](const OutputFile& file) {
        return mediumOf(file.path()) == Medium::Geometry || mediumOf(file.path()) == Medium::Image;
    };
    for (size_t i = 0; i < product.parts.size(); ++i) {
        Product part{.grid = product.parts[i]};
        for (const OutputFile& file : files_) {
            if (!holdsOnePart(file)) continue;
            const std::string name = file.path().filename();
            const size_t dot = name.rfind('.', name.size() - (extensionOf(name) == ".gz" ? 4 : 1));
            OutputFile& own = numbered_.emplace_back(
                file.path().parent_path() /
                (numberedName(name.substr(0, dot), i, product.parts.size()) + name.substr(dot)));
            writeOne(own, part, context);
            own.finish();
        }
    }
    files_.remove_if(holdsOnePart);
}

void Outputs::writeOne(OutputFile& file, Product& product, const Context& context) const {
    const Medium medium = mediumOf(file.path());
    if (medium == Medium::Grids) return writeGrids(file, product, context);
    if (medium == Medium::Picture) return writePicture(file, product, context);
    if (medium == Medium::Image) return writeImageVolume(file, imageFor(product, context), context);
    if (medium == Medium::Geometry) writeGeometry(file, product, context);
    if (medium == Medium::Scene) writeScene(file, product);
}

void Outputs::writeGrids(OutputFile& file, Product& product, const Context& context) const {
    const GridSet grids = gridsOf(product, arguments_, context);
    if (extensionOf(file.path()) == ".nvdb") return writeNanoVdb(file, grids, context);
    writeVdb(file, grids, {.compression = arguments_.choice<VdbCompression>("compression")}, context);
}

void Outputs::writePicture(OutputFile& file, Product& product, const Context& context) const {
    RenderOptions options{.size = arguments_.integer("image-size").value(),
                          .view = arguments_.choice<View>("view"),
                          .cutAt = arguments_.number("cut-at")};
    if (const int axis = arguments_.choice<int>("cut"); axis > 0) options.cutAxis = axis - 1;
    if (product.metacubes && !options.cutAxis)
        return writePng(file, renderTraced(*metacubeTracer(*product.metacubes), options, context), context);
    if (product.shell) options.values = ThicknessLookup(*product.shell->model);
    const Mesh markers = product.points ? markersOf(*product.points) : Mesh();
    writePng(file, render(product.points ? markers : product.surface(context), options, context), context);
}

ImageVolume Outputs::imageFor(Product& product, const Context& context) const {
    if (product.image) return product.image();
    const auto form = arguments_.choice<Form>("form");
    return imageOf(product.solid(),
                   form == Form::LevelSet ? ImageForm::Distance
                   : form == Form::Mask   ? ImageForm::Mask
                                          : ImageForm::Fog,
                   context);
}

}  // namespace vdbtools::ops
