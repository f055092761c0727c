#include "vdbtools/io/scene/tube_formats.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/json.h"
#include "vdbtools/io/scene/scene_file.h"
#include "vdbtools/io/solver/beam_formats.h"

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
    const nlohmann::json json = parseJson(file, kDeepestBrackets);  // It may be a scene.
    const JsonValue top(json, file);
    if (top.has("type")) file.fail("it is a scene, not tubes; 'vdbtools csg' takes it");
    top.allowOnly({"version", "blend", "tubes", "layers", "lumen"});
    top.requireFirstVersion("tubes");
    Tubes all;
    std::ranges::transform(top["tubes"].items(), std::back_inserter(all.tubes), readJsonTube);
    if (top.has("blend")) all.blend = top["blend"].notNegative();
    all.wallsGrowOutward = top.has("lumen") && top["lumen"].flag();
    for (Tube& tube : all.tubes) {
        for (double& radius : tube.radii) radius += all.wallsGrowOutward ? tube.wall : 0;
    }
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

/// The array of radii, or else that of diameters, halved.
std::optional<VtkLines::Array> radiiAmong(const std::vector<VtkLines::Array>& arrays) {
    const auto named = [&](const auto& test) {
        return std::ranges::find_if(arrays, test, [](const auto& array) { return lowerCase(array.name); });
    };
    const auto contains = [](std::string_view part) {
        return [part](const std::string& name) { return name.find(part) != std::string::npos; };
    };
    auto found = named([](const std::string& name) {
        return name == "radius" || name == "radii" || name == "maximuminscribedsphereradius" || name == "r";
    });
    if (found == arrays.end()) found = named(contains("radius"));
    if (found != arrays.end()) return *found;
    found = named(contains("diam"));
    if (found == arrays.end()) return std::nullopt;
    VtkLines::Array halved = *found;
    for (double& value : halved.values) value /= 2;
    return halved;
}

/// Where only the cells have radii, a point takes the mean of its cells'. The cells must have been checked.
std::vector<double> radiiOfPoints(const VtkLines& vtk, const InputFile& file) {
    const size_t points = vtk.coordinates.size() / 3;
    if (const std::optional<VtkLines::Array> own = radiiAmong(vtk.arrays)) {
        if (own->values.size() != points)
            file.fail(fmt::format("'{}' does not have one number for each point", excerpt(own->name)));
        return own->values;
    }
    const std::optional<VtkLines::Array> ofCells = radiiAmong(vtk.cellArrays);
    if (!ofCells) {
        std::vector<std::string> names;
        for (const auto* arrays : {&vtk.arrays, &vtk.cellArrays})
            std::ranges::transform(*arrays, std::back_inserter(names), &VtkLines::Array::name);
        file.fail(fmt::format(
            "it needs an array named radius, diameter or MaximumInscribedSphereRadius, but has {}",
            names.empty() ? "none" : fmt::format("only {}", fmt::join(names, ", "))));
    }
    if (ofCells->values.size() < vtk.cellsBefore + vtk.offsets.size())
        file.fail(fmt::format("'{}' does not have one number for each cell", excerpt(ofCells->name)));
    std::vector<double> radii(points);
    std::vector<int> counts(points);
    for (size_t cell = 0, at = 0; cell < vtk.offsets.size(); ++cell) {
        for (; static_cast<double>(at) < vtk.offsets[cell]; ++at) {
            const auto point = static_cast<size_t>(vtk.connectivity[at]);
            radii[point] += (ofCells->values[vtk.cellsBefore + cell] - radii[point]) / ++counts[point];
        }
    }
    return radii;
}

}  // namespace

Tubes detail::tubesOfVtk(const VtkLines& vtk, const InputFile& file) {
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
    if (polylines.empty()) file.fail("it has no lines, and so no tubes");
    lines.radii = radiiOfPoints(vtk, file);
    linkLines(lines, polylines);
    try {
        return tubesAlong(std::move(lines), file.context());
    } catch (const BadInput& error) {
        file.fail(error.what());
    }
}

std::optional<Tubes> readTubes(const InputFile& file, bool expected) {
    const auto mentions = [](std::string_view text, std::string_view word) {
        return text.find(word) != std::string::npos;
    };
    const std::string head = lowerCase(trim(file.text().substr(0, 1024)));
    if (head.starts_with("# vtk datafile")) return detail::tubesOfVtk(readLegacyVtk(file), file);
    if (head.starts_with('<') && mentions(head, "<vtkfile"))
        return detail::tubesOfVtk(readXmlVtk(file), file);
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
