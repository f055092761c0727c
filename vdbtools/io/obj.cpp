#include <fmt/format.h>

#include <charconv>

#include "vdbtools/io/geometry_formats.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/mesh/polygon.h"

namespace vdbtools {
namespace {

/// A face waits as text until all vertices are known.
struct FaceLine {
    std::string_view corners;
    size_t verticesBefore;  ///< In its own part.
};

struct Part {
    std::vector<Vec3> positions;
    std::vector<Vec3f> normals;
    std::vector<FaceLine> faces;
};

/// A line, with those that backslashes join to it.
std::string_view takeStatement(std::string_view& text) {
    std::string_view line = withoutComment(takeLine(text));
    const char* start = line.data();
    while (line.ends_with('\\') && !text.empty()) line = withoutComment(takeLine(text));
    return {start, line.data() + line.size()};
}

void skipBackslash(std::string_view& statement) {
    statement = trim(statement);
    if (statement.starts_with('\\')) statement = trim(statement.substr(1));
}

Vec3 takeTriple(const InputFile& file, std::string_view statement) {
    Vec3 triple;
    for (double& number : triple) {
        skipBackslash(statement);
        number = takeNumber(file, statement);
    }
    return triple;
}

Part parsePart(const InputFile& file, std::string_view text) {
    Part part;
    while (!text.empty()) {
        std::string_view statement = takeStatement(text);
        const std::string_view keyword = takeWord(statement);
        if (keyword == "v") part.positions.push_back(takeTriple(file, statement));
        if (keyword == "vn") part.normals.emplace_back(takeTriple(file, statement).cast<float>());
        if (keyword == "f") part.faces.push_back({statement, part.positions.size()});
    }
    return part;
}

std::uint32_t vertexIndex(const InputFile& file, std::string_view corner, size_t before, size_t count) {
    std::int64_t number = 0;
    const char* end = corner.data() + corner.size();
    const auto parsed = std::from_chars(corner.data(), end, number);
    if (parsed.ec != std::errc() || (parsed.ptr != end && *parsed.ptr != '/' && *parsed.ptr != '\\')) {
        file.failAt(corner, fmt::format("'{}' is not a vertex index", excerpt(corner)));
    }
    const std::int64_t index = number < 0 ? static_cast<std::int64_t>(before) + number : number - 1;
    if (!isIndex(static_cast<double>(index), count)) {
        file.failAt(corner, fmt::format("a face uses vertex {}, but there are {} vertices", number,
                                        number < 0 ? before : count));
    }
    return static_cast<std::uint32_t>(index);
}

}  // namespace

Geometry readObj(const InputFile& file) {
    auto parts = parseInParallel<Part>(file, file.text(),
                                       [&](std::string_view text) { return parsePart(file, text); });
    std::vector<size_t> firstVertex{0};
    for (const Part& part : parts) firstVertex.push_back(firstVertex.back() + part.positions.size());
    Points points{concatenateMember(parts, &Part::positions), concatenateMember(parts, &Part::normals)};
    if (points.normals.size() != points.positions.size()) points.normals.clear();

    auto triangles = mapChunks<std::vector<Triangle>>(parts.size(), 1, [&](Range chunk) {
        std::vector<Triangle> made;
        std::vector<std::uint32_t> corners;
        for (FaceLine face : parts[chunk.first].faces) {
            corners.clear();
            const size_t before = firstVertex[chunk.first] + face.verticesBefore;
            for (skipBackslash(face.corners); !face.corners.empty(); skipBackslash(face.corners)) {
                corners.push_back(vertexIndex(file, takeWord(face.corners), before, points.positions.size()));
            }
            if (corners.size() < 3) file.failAt(face.corners, "a face has fewer than three corners");
            triangulatePolygon(points.positions, corners, made);
        }
        return made;
    });
    return {std::move(points), concatenate(std::move(triangles))};
}

void writeObj(OutputFile& file, const Faces& faces, const Context& context) {
    file.write("# vdbtools\n");
    writeTextMesh(file, faces, {.vertexPrefix = "v ", .facePrefix = "f ", .firstIndex = 1}, context);
}

}  // namespace vdbtools
