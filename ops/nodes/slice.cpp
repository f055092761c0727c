#include <fmt/format.h>

#include <charconv>

#include "ops/framework/inputs.h"
#include "ops/framework/prints.h"
#include "ops/framework/reports.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/solid/boolean.h"

namespace vdbtools::ops {
namespace {

std::vector<Colour> coloursOf(std::string list) {
    std::ranges::replace(list, ',', ' ');
    std::vector<Colour> colours;
    for (std::string_view rest = trim(list); !rest.empty();) {
        const std::string_view word = takeWord(rest);
        const std::string_view digits = word.substr(word.starts_with('#') ? 1 : 0);
        std::uint32_t rgb = 0;
        if (digits.size() != 6 || std::from_chars(digits.begin(), digits.end(), rgb, 16).ptr != digits.end())
            throw InvalidArgument(
                fmt::format("--colors must be like ff8000,00ffff, not '{}'", excerpt(word)));
        colours.push_back({std::uint8_t(rgb >> 16), std::uint8_t(rgb >> 8), std::uint8_t(rgb), 255});
        if (std::ranges::count(colours, colours.back()) > 1)
            throw InvalidArgument(fmt::format(
                "--colors has '{}' twice, so the printer could not tell those materials apart", word));
    }
    return colours;
}

std::vector<Material> materialsOf(const Call& call) {
    std::vector<std::string> names;
    for (const Model& source : call.inputs) names.push_back(std::filesystem::path(source.name).stem());
    if (call.arguments.has("mix") || call.arguments.has("mix-grid")) names.emplace_back("mix");
    const std::vector<Colour> colours = coloursOf(call.arguments.text("colors"));
    if (!colours.empty() && colours.size() != names.size()) {
        throw InvalidArgument(fmt::format("--colors has {}, for {}", counted(colours.size(), "colour"),
                                          counted(names.size(), "material")));
    }
    std::vector<Material> materials;
    for (size_t i = 0; i < names.size(); ++i)
        materials.push_back({names[i], colours.empty() ? usualColour(i) : colours[i]});
    return materials;
}

void checkSlice(const Call& call) {
    coloursOf(call.arguments.text("colors"));
    if (!call.needs.prints) {
        throw InvalidArgument(
            fmt::format("slice needs an output that ends in one of {}, or in / for a folder",
                        fmt::join(sliceExtensions(), " ")));
    }
}

Result runSlice(Call& call) {
    Printable printable{.bodies = {}, .materials = materialsOf(call)};
    if (const std::optional<ScalarSampler> mix = samplerOf(call, "mix", "mix-grid"))
        printable.mixture = [share = *mix](const Vec3& at) { return share.at(at); };
    const bool beams = call.inputs.size() == 1 && !call.inputs[0].drawing && call.inputs[0].beams;
    for (size_t i = 0; i < call.inputs.size(); ++i) {
        const auto drawing = beams ? passedOn(call).drawing : call.inputs[i].drawing;
        const Printable own = drawing ? drawing(call.context) : Printable{{call.solid(i).body()}};
        printable.bodies.push_back(own.bodies[0]);
        if (call.inputs.size() == 1) printable.findings = own.findings;
    }
    const auto keepsVoxels = [](const Solid& solid) { return solid.isGrid() && !solid.isSized(); };
    if (call.converted.size() == call.inputs.size() && std::ranges::all_of(call.solids(), keepsVoxels))
        printable.voxelSize = commonLattice(call.solids()).voxelSize;
    const auto unite = [&call] {
        const Lattice lattice = commonLattice(call.solids());
        std::vector<Grid> grids;
        for (const Solid& solid : call.solids()) grids.push_back(solid.grid(lattice));
        return grids.size() == 1 ? grids[0] : boolean(grids, {}, call.context);
    };
    Result result{Report::object(), solidOnDemand(unite, call)};
    result.model.drawing = [printable](const Context&) { return Printable(printable); };
    return result;
}

}  // namespace

Operator declareSlice() {
    return {
        .name = "slice",
        .summary = "Cut solids into a printer's layers.",
        .details =
            "The part is centred on the plate and stands on it, and lengths are millimetres. The report "
            "lists unsupported islands and sealed cavities. Every operator that makes a solid writes these "
            "formats too; docs/slices.md has them.",
        .example = "part.stl --layer-height 0.1 -o part.sl1",
        .inputs =
            {{"SOLID",
              "A .vdb, a mesh, a scene, beams or an image volume. Several are united; in a voxel print each "
              "is a material, and a later one wins.",
              Takes::Solid, Count::OneOrMore}},
        .parameters = {textOption("mix", "FILE",
                                  "For a voxel print: a fog volume with the share, from 0 to 1, of one more "
                                  "material that is dithered in."),
                       textOption("mix-grid", "NAME",
                                  "That grid's name in the file, or without one, in the first solid's."),
                       textOption("colors", "LIST",
                                  "For a voxel print: one for each material, such as ff8000,00ffff.")},
        .run = runSlice,
        .makes = ResultKind::Print,
        .check = checkSlice,
        .family = Family::Structures};
}

}  // namespace vdbtools::ops
