#include "vdbtools/io/scene/metacube_file.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/io/json.h"

namespace vdbtools {

MetacubesPtr readMetacubes(const JsonValue& node) {
    const std::vector<std::string> keys{"center", "cube_radius", "field_radius", "weight"};
    const std::vector<JsonValue> entries = node["items"].items();
    std::vector<Metacube> items(entries.size());
    forEach(entries.size(), 1024, [&](size_t i) {
        const JsonValue& entry = entries[i];
        entry.allowOnly(keys);
        const Metacube item{entry["center"].vector(), entry.lengthOrZero("cube_radius"),
                            entry.lengthOrZero("field_radius"),
                            entry.has("weight") ? entry["weight"].number() : 1};
        if (item.cubeRadius + item.fieldRadius == 0)
            entry.fail("it needs a positive cube_radius or field_radius");
        items[i] = item;
    });
    if (items.empty()) node["items"].fail("there are none");
    const double threshold = node.has("threshold") ? node["threshold"].positive() : 0.5;
    try {
        return std::make_shared<MetacubeSet>(std::move(items), threshold);
    } catch (const InvalidArgument& error) {
        node.fail(error.what());
    }
}

std::string sceneTextOf(const MetacubeSet& metacubes) {
    std::vector<std::string> lines;
    lines.reserve(metacubes.items().size());
    for (const Metacube& item : metacubes.items()) {
        lines.push_back(
            fmt::format(R"(  {{"center": [{}], "cube_radius": {}, "field_radius": {}, "weight": {}}})",
                        fmt::join(item.centre, ", "), item.cubeRadius, item.fieldRadius, item.weight));
    }
    return fmt::format("{{\"type\": \"metacubes\", \"threshold\": {}, \"items\": [\n{}]}}\n",
                       metacubes.threshold(), fmt::join(lines, ",\n"));
}

}  // namespace vdbtools
