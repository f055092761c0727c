#include <fmt/format.h>
#include <fmt/ranges.h>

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

std::vector<double> levelsOf(const Arguments& arguments) {
    std::string list = arguments.text("levels");
    std::ranges::replace(list, ',', ' ');
    std::vector<double> levels;
    for (std::string_view rest = trim(list); !rest.empty(); rest = trim(rest)) {
        const double level = parseNumber(takeWord(rest)).value_or(NAN);
        if (!std::isfinite(level) || (!levels.empty() && level <= levels.back()))
            throw InvalidArgument(fmt::format("--levels must be rising numbers, like 200,600,1200, not '{}'",
                                              excerpt(arguments.text("levels"))));
        levels.push_back(level);
    }
    if (arguments.has("levels") && (levels.size() < 2 || levels.size() > kMostMaterials))
        throw InvalidArgument(
            fmt::format("--levels takes from 2 to {} numbers, one for each material", kMostMaterials));
    return levels;
}

bool hasMix(const Arguments& arguments) {
    return arguments.has("mix") || arguments.has("mix-grid");
}

/// From the volume of --mix, or else from the first solid's own image or grid.
Paint paintByLevels(Call& call, const std::vector<double>& levels) {
    const Model& first = call.inputs[0];
    std::optional<ScalarSampler> values = samplerOf(call, "mix", "mix-grid");
    if (!values && !first.image && !first.grids)
        throw BadInput("--levels needs values: an image or a .vdb as the solid, or one named with --mix");
    if (!values) values.emplace(gridSetOf(first, call));
    return {levels.size(),
            [sampler = *values, levels](std::span<const Vec3> places, const Context&) {
                std::vector<MaterialShares> shares(places.size());
                forEach(places.size(), 1024,
                        [&](size_t i) { shares[i] = sharesAtLevel(sampler.value(places[i]), levels); });
                return shares;
            },
            HUGE_VAL, true};
}

/// One input by itself, for a plate that is also written as a mesh, or in colour.
Model bodyModelOf(Call& call, size_t input) {
    const CarryOptions options = carryOptionsOf(call, input, call.arguments.text("attributes"));
    Model model = solidOnDemand([&call, input] { return call.solid(input).grid(); }, call);
    model.mesh = Lazy<Mesh>::from([&call, input] {
        const Solid& solid = call.solid(input);
        return solid.mesh() ? solid.mesh()->mesh : solid.surface();
    });
    model.attributeField = inheritanceOf(call.inputs[input], options, call.context).attributes;
    return model;
}

std::vector<Material> materialsOf(const Call& call) {
    std::vector<std::string> names;
    for (const double level : levelsOf(call.arguments)) names.push_back(fmt::format("{:g}", level));
    if (names.empty()) {
        for (const Model& source : call.inputs) names.push_back(std::filesystem::path(source.name).stem());
        if (hasMix(call.arguments)) names.emplace_back("mix");
    }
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
    levelsOf(call.arguments);
    if (call.arguments.flag("full-color") &&
        (hasMix(call.arguments) || call.arguments.has("levels") || call.arguments.has("colors")))
        throw InvalidArgument(
            "--full-color has its own five materials, and takes no --mix, --levels or --colors");
    if (!call.needs.prints) {
        throw InvalidArgument(
            fmt::format("slice needs an output that ends in one of {}, or in / for a folder",
                        fmt::join(sliceExtensions(), " ")));
    }
}

Result runSlice(Call& call) {
    Printable printable{.bodies = {}, .materials = materialsOf(call)};
    if (call.arguments.has("levels")) {
        printable.paint = paintByLevels(call, levelsOf(call.arguments));
    } else if (const std::optional<ScalarSampler> mix = samplerOf(call, "mix", "mix-grid")) {
        printable.mixture = [share = *mix](const Vec3& at) { return share.at(at); };
    }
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
    for (size_t i = 0; i < call.inputs.size(); ++i) result.model.bodies.push_back(bodyModelOf(call, i));
    return result;
}

}  // namespace

Operator declareSlice() {
    return {
        .name = "slice",
        .summary = "Cut solids into a printer's layers.",
        .details =
            "The part is centred on the plate and stands on it, and lengths are millimetres. The report "
            "lists islands, suction cups and sealed cavities. --supports, --orient and --arrange prepare a "
            "resin print. Every operator that makes a solid takes those options, and writes these "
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
                       textOption(
                           "levels", "LIST",
                           "For a voxel print: rising values of a CT, or of the --mix volume, such as "
                           "200,600,1200. Each is a material, and those between two are dithered from both."),
                       textOption("colors", "LIST",
                                  "For a voxel print: one for each material, such as ff8000,00ffff.")},
        .run = runSlice,
        .makes = ResultKind::Print,
        .check = checkSlice,
        .family = Family::Structures};
}

}  // namespace vdbtools::ops
