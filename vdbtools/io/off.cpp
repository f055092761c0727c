#include <fmt/format.h>

#include "vdbtools/io/geometry_formats.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/mesh/polygon.h"

namespace vdbtools {
namespace {

struct Header {
    bool hasNormals = false;
    size_t vertices = 0;
    size_t faces = 0;
};

Header takeHeader(const InputFile& file, std::string_view& text) {
    const auto nextLine = [&] {
        std::string_view line;
        while (line.empty() && !text.empty()) line = withoutComment(takeLine(text));
        if (line.empty()) file.fail("the file is cut short within its OFF header");
        return line;
    };
    std::string_view line = nextLine();
    const size_t keyword = lowerCase(line).find("off");
    if (keyword == std::string::npos) file.failAt(line, "the keyword OFF is missing");
    Header header;
    header.hasNormals = line.substr(0, keyword).ends_with('N');
    // The counts may follow the keyword, even with no space between.
    line = trim(line.substr(keyword + 3));
    if (lowerCase(line) == "binary") file.failAt(line, "binary OFF is not read; save it as text");
    if (line.empty()) line = nextLine();
    header.vertices = takeCount(file, line);
    header.faces = takeCount(file, line);
    return header;
}

}  // namespace

Geometry readOff(const InputFile& file) {
    std::string_view text = file.text();
    const Header header = takeHeader(file, text);
    const NumberRows rows = parseNumberRows(file, text);
    const size_t present = rows.rowLengths.size();
    if (header.vertices > present || header.faces > present - header.vertices) {
        file.fail(
            fmt::format("the file is cut short: its header announces {} vertices and {} faces, but it has {}",
                        header.vertices, header.faces, counted(present, "row")));
    }
    Roles roles{{0, 1, 2, -1, -1, -1}};
    if (header.hasNormals) roles = {{0, 1, 2, 3, 4, 5}};
    Geometry geometry{roles.allocate(file, header.vertices), {}};
    const double* row = rows.numbers.data();
    for (size_t i = 0; i < header.vertices; row += rows.rowLengths[i++]) {
        if (rows.rowLengths[i] < (header.hasNormals ? 6 : 3))
            file.fail(fmt::format("vertex {} has too few numbers", i));
        roles.fill(geometry.points, i, [&](int column) { return row[column]; });
    }
    std::vector<std::uint32_t> corners;
    for (size_t face = 0; face < header.faces; ++face) {
        const size_t length = rows.rowLengths[header.vertices + face];
        if (!isIndex(row[0], length))
            file.fail(fmt::format("face {} lacks some of its {} corners", face, row[0]));
        corners.clear();
        for (const double index : std::span(row + 1, static_cast<size_t>(row[0]))) {
            if (!isIndex(index, header.vertices)) {
                file.fail(fmt::format("face {} uses vertex {}, but there are {} vertices", face, index,
                                      header.vertices));
            }
            corners.push_back(static_cast<std::uint32_t>(index));
        }
        triangulatePolygon(geometry.points.positions, corners, geometry.triangles);
        row += length;
    }
    return geometry;
}

void writeOff(OutputFile& file, const Faces& faces, const Context& context) {
    file.write(fmt::format("OFF\n{} {} 0\n", faces.vertices.size(), faces.count));
    const std::string prefix = fmt::format("{} ", faces.cornersEach);
    writeTextMesh(file, faces, {.vertexPrefix = "", .facePrefix = prefix, .firstIndex = 0}, context);
}

}  // namespace vdbtools
