#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/json.h"
#include "vdbtools/io/solver/beam_formats.h"

namespace vdbtools {
namespace {

/// With no `radii`, a strut's are zero.
Beams readNodesAndStruts(const JsonValue& top, std::span<const float> radii) {
    Beams graph;
    for (const JsonValue& node : top["nodes"].items()) graph.nodes.push_back(node.vector());
    if (graph.nodes.empty()) top["nodes"].fail("it must not be empty");
    if (radii.size() > 1 && radii.size() != graph.nodes.size())
        top["radius"].fail(
            fmt::format("it must be one number, or one for each of {} nodes", graph.nodes.size()));
    const auto radiusAt = [&](size_t node) { return radii.empty() ? 0 : radii[radii.size() > 1 ? node : 0]; };
    const int last = static_cast<int>(graph.nodes.size()) - 1;
    for (const JsonValue& strut : top["struts"].items()) {
        const std::vector<JsonValue> ends = strut.items();
        if (ends.size() != 2) strut.fail("it must be the numbers of two nodes, counted from 0");
        const Beams::Ends& nodes = graph.struts.emplace_back(ends[0].whole(0, last), ends[1].whole(0, last));
        graph.radii.emplace_back(radiusAt(nodes[0]), radiusAt(nodes[1]));
    }
    if (graph.struts.empty()) top["struts"].fail("it must not be empty");
    return graph;
}

nlohmann::json parseGraph(const InputFile& file) {
    constexpr double kBytesForEachByte = 20;
    file.context().requireMemory(kBytesForEachByte * static_cast<double>(file.bytes().size()),
                                 "reading " + file.path().string());
    return parseJson(file, 4);
}

}  // namespace

bool isGraphFile(const InputFile& file) {
    return file.text().find(R"("struts")") != std::string::npos &&
           file.text().find(R"("type")") == std::string::npos;
}

Beams readGraph(const InputFile& file) {
    const nlohmann::json json = parseGraph(file);
    const JsonValue top(json, file);
    top.allowOnly({"version", "nodes", "struts", "radius"});
    top.requireFirstVersion("graphs");
    if (!top.has("radius"))
        top.fail("its struts need a \"radius\" to be a solid; a tile goes to 'vdbtools lattice --tile'");
    std::vector<float> radii;
    for (const JsonValue& radius :
         top["radius"].isList() ? top["radius"].items() : std::vector{top["radius"]})
        radii.push_back(static_cast<float>(radius.notNegative()));
    if (std::ranges::all_of(radii, [](float radius) { return radius == 0; }))
        top["radius"].fail("it must be positive");
    return readNodesAndStruts(top, radii);
}

Tile findTile(const std::string& name, const Context& context) {
    if (std::optional<Tile> tile = tileNamed(name)) return std::move(*tile);
    requireFileFor("tile", name, tileNames());
    const InputFile file(name, context);
    const nlohmann::json json = parseGraph(file);
    const JsonValue top(json, file);
    top.allowOnly({"version", "name", "nodes", "struts"});
    top.requireFirstVersion("tiles");
    const Beams graph = readNodesAndStruts(top, {});
    try {
        return strutTile(graph);
    } catch (const BadInput& error) {
        file.fail(error.what());
    }
}

}  // namespace vdbtools
