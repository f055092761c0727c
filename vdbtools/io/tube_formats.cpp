#include "vdbtools/io/tube_formats.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/beam_formats.h"
#include "vdbtools/io/json.h"
#include "vdbtools/io/scene_file.h"

namespace vdbtools {
namespace {

Tube readJsonTube(const JsonValue& value) {
    value.allowOnly({"path", "radius", "wall", "cells"});
    Tube tube;
    for (const JsonValue& point : value["path"].items()) tube.path.push_back(point.vector());
    if (value["radius"].isList()) {
        for (const JsonValue& radius : value["radius"].items()) tube.radii.push_back(radius.positive());
        if (tube.radii.size() != tube.path.size())
            value["radius"].fail(fmt::format("it must be one number, or one for each of {}",
                                             counted(tube.path.size(), "point")));
    } else {
        tube.radii.assign(tube.path.size(), value["radius"].positive());
    }
    if (value.has("wall")) tube.wall = value["wall"].notNegative();
    if (value.has("cells")) {
        const std::vector<JsonValue> counts = value["cells"].items();
        if (counts.size() != 3)
            value["cells"].fail("it must be three counts: around, through the wall and along");
        tube.cells = Coord{counts[0].count(100'000), counts[1].count(1000), counts[2].count(10'000'000)};
    }
    return tube;
}

WallLayer readJsonLayer(const JsonValue& value, const InputFile& file) {
    value.allowOnly({"tile", "thickness", "strut_radius", "network"});
    WallLayer layer{.thickness = value["thickness"].positive()};
    if (const std::string name = value["tile"].text(); name != "solid") {
        const std::filesystem::path beside = file.path().parent_path() / name;
        std::error_code ignored;
        try {
            layer.tile = findTile(
                !tileNamed(name) && std::filesystem::exists(beside, ignored) ? beside.string() : name,
                file.context());
        } catch (const InvalidArgument& error) {
            value["tile"].fail(error.what());
        }
    }
    if (value.has("strut_radius")) layer.strutRadius = value["strut_radius"].positive();
    layer.network = value.has("network") && value["network"].flag();
    return layer;
}

Tubes readJsonTubes(const InputFile& file) {
    const nlohmann::json json = parseJson(file, 6);
    const JsonValue top(json, file);
    if (top.has("type")) file.fail("it is a scene, not tubes; 'vdbtools csg' takes it");
    top.allowOnly({"version", "blend", "tubes", "layers"});
    top.requireFirstVersion("tubes");
    Tubes all;
    std::ranges::transform(top["tubes"].items(), std::back_inserter(all.tubes), readJsonTube);
    if (top.has("blend")) all.blend = top["blend"].notNegative();
    if (top.has("layers")) {
        for (const JsonValue& layer : top["layers"].items()) all.layers.push_back(readJsonLayer(layer, file));
    }
    try {
        all.validate();
    } catch (const BadInput& error) {
        file.fail(error.what());
    }
    return all;
}

std::vector<double> radiiAmong(const VtkLines& lines, const InputFile& file) {
    std::vector<std::string> names;
    for (const VtkLines::Array& array : lines.arrays) names.push_back(array.name);
    const auto named = [&](const auto& test) {
        return std::ranges::find_if(lines.arrays, test,
                                    [](const auto& array) { return lowerCase(array.name); });
    };
    const auto contains = [](std::string_view part) {
        return [part](const std::string& name) { return name.find(part) != std::string::npos; };
    };
    auto found = named([](const std::string& name) {
        return name == "radius" || name == "maximuminscribedsphereradius" || name == "r";
    });
    if (found == lines.arrays.end()) found = named(contains("radi"));
    const bool diameters = found == lines.arrays.end();
    if (diameters) found = named(contains("diam"));
    if (found == lines.arrays.end()) {
        file.fail(fmt::format(
            "its points need an array named radius, diameter or MaximumInscribedSphereRadius, but have {}",
            names.empty() ? "none" : fmt::format("only {}", fmt::join(names, ", "))));
    }
    if (3 * found->values.size() != lines.coordinates.size())
        file.fail(fmt::format("'{}' does not have one number for each point", excerpt(found->name)));
    std::vector<double> radii = found->values;
    for (double& radius : radii) radius /= diameters ? 2 : 1;
    return radii;
}

Tubes tubesOfVtk(const VtkLines& vtk, const InputFile& file) {
    constexpr double kLine = 3;
    constexpr double kPolyline = 4;
    CentreLines lines;
    for (size_t i = 0; i + 2 < vtk.coordinates.size(); i += 3) {
        if (!lines.points.emplace_back(&vtk.coordinates[i]).allFinite())
            file.fail(fmt::format("point {} is not finite", i / 3));
    }
    std::vector<std::vector<std::uint32_t>> polylines;
    for (size_t cell = 0, at = 0; cell < vtk.offsets.size(); ++cell) {
        if (!(vtk.offsets[cell] >= static_cast<double>(at) &&
              vtk.offsets[cell] <= static_cast<double>(vtk.connectivity.size())))
            file.fail(fmt::format("cell {} ends beyond the list of points that the cells use", cell));
        std::vector<std::uint32_t> line;
        for (; static_cast<double>(at) < vtk.offsets[cell]; ++at) {
            const double point = vtk.connectivity[at];
            if (!(point >= 0 && point < static_cast<double>(lines.points.size())))
                file.fail(
                    fmt::format("cell {} uses point {}, but there are {}", cell, point, lines.points.size()));
            line.push_back(static_cast<std::uint32_t>(point));
        }
        if (cell >= vtk.types.size() || vtk.types[cell] == kLine || vtk.types[cell] == kPolyline)
            polylines.push_back(std::move(line));
    }
    if (polylines.empty()) file.fail("it has no lines; of VTK files, only centre lines are read");
    lines.radii = radiiAmong(vtk, file);
    linkLines(lines, polylines);
    try {
        return tubesAlong(std::move(lines), file.context());
    } catch (const BadInput& error) {
        file.fail(error.what());
    }
}

}  // namespace

std::optional<Tubes> readTubes(const InputFile& file, bool expected) {
    const auto mentions = [](std::string_view text, std::string_view word) {
        return text.find(word) != std::string::npos;
    };
    const std::string head = lowerCase(trim(file.text().substr(0, 1024)));
    if (head.starts_with("# vtk datafile")) return tubesOfVtk(readLegacyVtk(file), file);
    if (head.starts_with('<') && mentions(head, "<vtkfile")) return tubesOfVtk(readXmlVtk(file), file);
    if (isSceneFile(file)) {
        if (expected || (mentions(file.text(), R"("tubes")") && !mentions(file.text(), R"("type")")))
            return readJsonTubes(file);
        return std::nullopt;
    }
    if (extensionOf(file.path()) == ".swc") return readSwc(file);
    if (!expected) return std::nullopt;
    const std::string extension = extensionOf(file.path());
    if (mentions(head, {"\0", 1}) || head.starts_with("ply") || head.starts_with("solid") ||
        extension == ".obj" || extension == ".off")
        file.fail("it holds no tubes, which come as JSON, SWC or VTK centre lines");
    return readSwc(file);
}

}  // namespace vdbtools
