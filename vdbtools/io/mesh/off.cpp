#include <fmt/format.h>

#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/mesh/corner_attributes.h"
#include "vdbtools/mesh/polygon.h"

namespace vdbtools {
namespace {

struct Header {
    bool hasNormals = false;
    bool hasPlaces = false;  ///< In a texture.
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
    header.hasPlaces = line.starts_with("ST");
    // The counts may follow the keyword, even with no space between.
    line = trim(line.substr(keyword + 3));
    if (lowerCase(line) == "binary") file.failAt(line, "binary OFF is not read; save it as text");
    if (line.empty()) line = nextLine();
    header.vertices = takeCount(file, line);
    header.faces = takeCount(file, line);
    return header;
}

/// The first three of each row's numbers, if any row has that many. The others are grey.
std::optional<Attribute> coloursIn(const std::vector<std::span<const double>>& rows) {
    if (std::ranges::none_of(rows, [](std::span<const double> row) { return row.size() >= 3; }))
        return std::nullopt;
    Attributes channels;
    for (size_t k = 0; k < 3; ++k) {
        Attribute& channel = channels.emplace_back("", NumberType::Double, 1, rows.size());
        for (size_t i = 0; i < rows.size(); ++i)
            *channel.numbers<double>(i) = rows[i].size() >= 3 ? rows[i][k] : 0;
    }
    Attribute colours = detail::coloursOf(channels[0], channels[1], channels[2]);
    for (size_t i = 0; i < rows.size(); ++i) {
        if (rows[i].size() < 3) std::fill_n(colours.numbers<float>(i), 3, detail::kNoColour);
    }
    return colours;
}

void writeOffWith(OutputFile& file, const Faces& faces, const Attributes& attributes,
                  const std::optional<Attribute>& ofFaces, const Context& context) {
    const auto addColours = [](std::vector<detail::Column>& columns, const Attribute& colours) {
        const Attribute bytes = detail::colourBytes(colours);
        for (int k = 0; k < 3; ++k) columns.push_back({"", bytes, k});
        columns.push_back(
            {"", Attribute::of<std::uint8_t>("", std::vector<std::uint8_t>(bytes.rows(), 255))});
    };
    const Attribute* normals = findAttribute(attributes, "N");
    const Attribute* colours = findAttribute(attributes, "Cd");
    file.write(fmt::format("{}{}OFF\n{} {} 0\n", colours != nullptr ? "C" : "", normals != nullptr ? "N" : "",
                           faces.vertices.size(), faces.count));
    std::vector<detail::Column> columns = detail::columnsOf(faces.vertices);
    for (int k = 0; k < 3 && normals != nullptr; ++k)
        columns.push_back({"", *normals, std::min(k, normals->width() - 1)});
    if (colours != nullptr) addColours(columns, *colours);
    detail::writeTextRows(file, columns, "", ' ', context);

    Attribute corners("", NumberType::UInt32, faces.cornersEach, faces.count);
    forEach(faces.count, kLightGrain,
            [&](size_t i) { std::ranges::copy(faces.corners(i), corners.numbers<std::uint32_t>(i)); });
    columns = detail::columnsOf({corners});
    if (ofFaces) addColours(columns, *ofFaces);
    detail::writeTextRows(file, columns, fmt::format("{} ", faces.cornersEach), ' ', context);
}

void writeOffSurface(OutputFile& file, const detail::SurfaceToWrite& surface, const Context& context) {
    if (surface.attributes.empty()) return writeOff(file, detail::facesOf(surface), context);
    const Attribute* colours = findAttribute(surface.attributes, "Cd");
    const std::optional<Attribute> ofFaces = colours != nullptr ? detail::onFaces(*colours) : std::nullopt;
    detail::withSeamsSplit(file,
                           {surface.mesh, surface.quads, selected(surface.attributes, ofFaces ? "N" : "*")},
                           context, [&](const Faces& faces, const Attributes& attributes) {
                               writeOffWith(file, faces, attributes, ofFaces, context);
                           });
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
    Roles roles{{0, 1, 2, -1, -1, -1, -1}};
    if (header.hasNormals) roles = {{0, 1, 2, 3, 4, 5, -1}};
    const size_t known = header.hasNormals ? 6 : 3;
    std::vector<std::span<const double>> rest;
    std::vector<Eigen::Vector2f> places;
    Geometry geometry{roles.allocate(file, header.vertices), {}};
    const double* row = rows.numbers.data();
    for (size_t i = 0; i < header.vertices; row += rows.rowLengths[i++]) {
        if (rows.rowLengths[i] < known + (header.hasPlaces ? 2 : 0))
            file.fail(fmt::format("vertex {} has too few numbers", i));
        roles.fill(geometry.points, i, [&](int column) { return row[column]; });
        const double* end = row + rows.rowLengths[i] - (header.hasPlaces ? 2 : 0);
        if (header.hasPlaces) places.emplace_back(end[0], end[1]);
        if (end == row + known) continue;
        rest.resize(header.vertices);
        rest[i] = {row + known, end};
    }
    const std::optional<Attribute> ofVertices = coloursIn(rest);
    rest.clear();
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
        const size_t before = geometry.triangles.size();
        triangulatePolygon(geometry.points.positions, corners, geometry.triangles);
        if (length > 1 + corners.size()) {
            rest.resize(before);
            rest.resize(geometry.triangles.size(), {row + 1 + corners.size(), row + length});
        }
        row += length;
    }
    rest.resize(rest.empty() ? 0 : geometry.triangles.size());
    if (ofVertices) geometry.attributes.push_back(*ofVertices);
    if (const std::optional<Attribute> ofFaces = coloursIn(rest)) {
        geometry.attributes.push_back(
            detail::onCornersOfFaces(*ofFaces, indicesWhere(rest.size(), [](size_t) { return true; })));
        if (ofVertices) geometry.attributes.back().name = "face_Cd";
    }
    if (header.hasPlaces) geometry.attributes.push_back(Attribute::of<float>("uv", places));
    return geometry;
}

void writeOff(OutputFile& file, const Faces& faces, const Context& context) {
    file.write(fmt::format("OFF\n{} {} 0\n", faces.vertices.size(), faces.count));
    const std::string prefix = fmt::format("{} ", faces.cornersEach);
    writeTextMesh(file, faces, {.vertexPrefix = "", .facePrefix = prefix, .firstIndex = 0}, context);
}

namespace detail {

Format offFormat() {
    return {.name = "OFF",
            .extensions = {".off"},
            .holds = "meshes",
            .attributes = "Cd,N",
            .test =
                [](const Probe& probe) {
                    const std::string word =
                        probe.keyword.substr(0, probe.keyword.find_first_of("0123456789"));
                    return matchIf(!probe.binary &&
                                   matchesPattern("off,coff,noff,cnoff,stoff,stcoff,stnoff,stcnoff", word));
                },
            .read = [](const InputFile& file, const ReadOptions&) { return modelOf(file, readOff(file)); },
            .writeSurface = writeOffSurface};
}

}  // namespace detail

}  // namespace vdbtools
