#include <fmt/format.h>

#include <charconv>

#include "ops/inputs.h"
#include "ops/prints.h"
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
    for (const Source& source : call.inputs) names.push_back(std::filesystem::path(source.name).stem());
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
    if (!call.wants.prints) {
        throw InvalidArgument(
            fmt::format("slice needs an output that ends in one of {}, or in / for a folder",
                        fmt::join(sliceExtensions(), " ")));
    }
}

Result runSlice(Call& call) {
    Printable printable{.bodies = {}, .materials = materialsOf(call)};
    if (const std::optional<ScalarSampler> mix = samplerOf(call, "mix", "mix-grid"))
        printable.mixture = [share = *mix](const Vec3& at) { return share.at(at); };
    if (call.inputs.size() == 1 && !call.inputs[0].drawing &&
        std::holds_alternative<BeamModel>(call.inputs[0].contents)) {
        Product product = passedOn(call);
        printable.bodies = product.makePrintable().bodies;
        product.makePrintable = [printable] { return printable; };
        return {Report::object(), product};
    }
    const auto solids = std::make_shared<std::vector<SolidSource>>();
    for (Source& source : call.inputs) {
        if (!source.drawing || call.wants.others) solids->emplace_back(source, call);
        const Printable own =
            source.drawing ? source.drawing(call.context) : Printable{{solids->back().body()}};
        printable.bodies.push_back(own.bodies[0]);
        if (call.inputs.size() == 1) printable.report = own.report;
    }
    if (std::ranges::none_of(call.inputs, [](const Source& source) { return bool(source.drawing); }) &&
        std::ranges::all_of(*solids,
                            [](const SolidSource& solid) { return solid.isGrid() && !solid.isSized(); }))
        printable.voxelSize = commonLattice(*solids, call).voxelSize;
    const auto unite = [solids, &call] {
        const Lattice lattice = commonLattice(*solids, call);
        std::vector<Grid> grids;
        for (const SolidSource& solid : *solids) grids.push_back(solid.grid(lattice));
        return grids.size() == 1 ? grids[0] : boolean(grids, {}, call.context);
    };
    return {Report::object(), {.makeGrid = unite, .makePrintable = [printable] { return printable; }}};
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
              Count::OneOrMore}},
        .parameters =
            {{.name = "mix",
              .kind = Kind::Text,
              .valueName = "FILE",
              .help = "For a voxel print: a fog volume with the share, from 0 to 1, of one more material "
                      "that is dithered in."},
             {.name = "mix-grid",
              .kind = Kind::Text,
              .valueName = "NAME",
              .help = "That grid's name in the file, or without one, in the first solid's."},
             {.name = "colors",
              .kind = Kind::Text,
              .valueName = "LIST",
              .help = "For a voxel print: one for each material, such as ff8000,00ffff."}},
        .run = runSlice,
        .makes = Makes::Print,
        .check = checkSlice};
}

}  // namespace vdbtools::ops
