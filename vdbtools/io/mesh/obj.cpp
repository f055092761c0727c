#include <fmt/format.h>

#include <charconv>

#include <map>

#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/mesh/materials.h"
#include "vdbtools/io/mesh/writers.h"
#include "vdbtools/io/scanning.h"
#include "vdbtools/mesh/polygon.h"

namespace vdbtools {
namespace {

/// A face waits as text until all vertices are known.
struct FaceLine {
    std::string_view corners;
    std::array<std::uint32_t, 3> before;  ///< The v, vt and vn lines so far in its own part.
    std::uint32_t materials;              ///< The usemtl lines, likewise.
};

struct Part {
    std::vector<Vec3> positions;
    std::vector<Vec3f> normals;
    std::vector<Eigen::Vector2f> places;  ///< In a texture.
    std::vector<Vec3f> colours;           ///< Up to the last vertex that has one; NaN for those with none.
    std::vector<FaceLine> faces;
    std::vector<std::string_view> materials;
    std::vector<std::string_view> libraries;

    // These are known once all parts are.

    std::array<size_t, 3> first{};  ///< Its first v, vt and vn in the file.
    Indices materialNumbers;        ///< Of the one that it starts with, and then of `materials`.
    std::vector<Triangle> triangles;
    Indices placeOf;  ///< For each corner, as is the next.
    Indices normalOf;
    Indices materialOf;
};

constexpr std::uint32_t kNotGiven = std::numeric_limits<std::uint32_t>::max();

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

Vec3 takeTriple(const InputFile& file, std::string_view& statement) {
    Vec3 triple;
    for (double& number : triple) {
        skipBackslash(statement);
        number = takeNumber(file, statement);
    }
    return triple;
}

/// Three or four more numbers after a position are a colour. A single one is a weight.
void takeColour(std::string_view statement, Part& part) {
    Vec3f colour;
    for (float& channel : colour)
        channel = static_cast<float>(parseNumber(takeWord(statement)).value_or(NAN));
    if (colour.hasNaN()) return;
    part.colours.resize(part.positions.size() - 1, Vec3f::Constant(NAN));
    part.colours.push_back(colour);
}

Part parsePart(const InputFile& file, std::string_view text) {
    Part part;
    while (!text.empty()) {
        std::string_view statement = takeStatement(text);
        const std::string_view keyword = takeWord(statement);
        if (keyword == "v") {
            part.positions.push_back(takeTriple(file, statement));
            if (!statement.empty()) takeColour(statement, part);
        } else if (keyword == "f") {
            const auto count = [](const auto& items) { return static_cast<std::uint32_t>(items.size()); };
            part.faces.push_back({statement,
                                  {count(part.positions), count(part.places), count(part.normals)},
                                  count(part.materials)});
        } else if (keyword == "vn") {
            part.normals.emplace_back(takeTriple(file, statement).cast<float>());
        } else if (keyword == "vt") {
            for (float& number : part.places.emplace_back())
                number = static_cast<float>(parseNumber(takeWord(statement)).value_or(0));
        } else if (keyword == "surf" || keyword == "call") {
            file.failAt(keyword, keyword == "surf"
                                     ? "free-form surfaces are not read; export them as polygons"
                                     : "calls of other files are not read; export it as one file");
        } else if (keyword == "usemtl" || keyword == "mtllib") {
            (keyword == "usemtl" ? part.materials : part.libraries).push_back(trim(statement));
        }
    }
    return part;
}

/// A corner's v, vt and vn, as counted from 0. Only the first must be there and be right.
std::array<std::uint32_t, 3> indicesOf(const InputFile& file, std::string_view corner, const Part& part,
                                       const FaceLine& face, const std::array<size_t, 3>& counts) {
    std::array<std::uint32_t, 3> indices{kNotGiven, kNotGiven, kNotGiven};
    const char* end = corner.data() + corner.size();
    const char* at = corner.data();
    for (size_t k = 0; k < 3; ++k, ++at) {
        std::int64_t number = 0;
        const auto parsed = std::from_chars(at, end, number);
        at = parsed.ptr;
        if (k == 0 && (parsed.ec != std::errc() || (at != end && *at != '/' && *at != '\\')))
            file.failAt(corner, fmt::format("'{}' is not a vertex index", excerpt(corner)));
        const size_t before = part.first[k] + face.before[k];
        const std::int64_t index = number < 0 ? static_cast<std::int64_t>(before) + number : number - 1;
        if (isIndex(static_cast<double>(index), counts[k])) {
            indices[k] = static_cast<std::uint32_t>(index);
        } else if (k == 0) {
            file.failAt(corner, fmt::format("a face uses vertex {}, but there are {} vertices", number,
                                            number < 0 ? before : counts[0]));
        }
        if (at == end || *at != '/') break;
    }
    return indices;
}

void cutFaces(const InputFile& file, const std::vector<Vec3>& positions, const std::array<size_t, 3>& counts,
              bool materials, Part& part) {
    std::vector<std::uint32_t> corners;
    std::vector<std::array<std::uint32_t, 3>> indices;
    for (FaceLine face : part.faces) {
        corners.clear();
        indices.clear();
        for (skipBackslash(face.corners); !face.corners.empty(); skipBackslash(face.corners))
            corners.push_back(
                indices.emplace_back(indicesOf(file, takeWord(face.corners), part, face, counts))[0]);
        if (corners.size() < 3) file.failAt(face.corners, "a face has fewer than three corners");
        const size_t before = part.triangles.size();
        triangulatePolygon(positions, corners, part.triangles);
        if (materials) part.materialOf.resize(part.triangles.size(), part.materialNumbers[face.materials]);
        for (size_t i = 3 * before; i < 3 * part.triangles.size() && counts[1] + counts[2] > 0; ++i) {
            const auto& own =
                indices[std::ranges::find(corners, part.triangles[i / 3].data()[i % 3]) - corners.begin()];
            part.placeOf.push_back(own[1]);
            part.normalOf.push_back(own[2]);
        }
    }
}

/// Adds an attribute for those corners that name one of `items`, and zero for the rest.
template <class Item>
void addCornerAttribute(const char* name, std::vector<Item> items, Indices rows, Attributes& attributes) {
    if (std::ranges::count(rows, kNotGiven) == std::ssize(rows)) return;
    std::ranges::replace(rows, kNotGiven, static_cast<std::uint32_t>(items.size()));
    items.push_back(Item::Zero());
    attributes.emplace_back(Attribute::of<float>(name, items).picked(rows)).onCorners = true;
}

void addVertexColours(std::vector<Part>& parts, Attributes& attributes) {
    if (std::ranges::all_of(parts, [](const Part& part) { return part.colours.empty(); })) return;
    for (Part& part : parts) part.colours.resize(part.positions.size(), Vec3f::Constant(NAN));
    const std::vector<Vec3f> given = concatenateMember(parts, &Part::colours);
    const auto channel = [&](int k) {
        return detail::StoredColumn{reinterpret_cast<const char*>(given[0].data() + k), sizeof(Vec3f), {}}
            .read({}, given.size());
    };
    Attribute& colours = attributes.emplace_back(detail::coloursOf(channel(0), channel(1), channel(2)));
    std::replace_if(
        colours.numbers<float>(), colours.numbers<float>(given.size()), [](float x) { return std::isnan(x); },
        detail::kNoColour);
}

struct ObjLibrary {
    std::filesystem::path path;                      ///< Of the first.
    std::vector<detail::SurfaceMaterial> materials;  ///< Those that are used.
};

/// Also numbers the parts' materials.
ObjLibrary readLibraries(const InputFile& file, std::vector<Part>& parts) {
    ObjLibrary library;
    std::map<std::string, detail::SurfaceMaterial, std::less<>> known;
    for (const Part& part : parts) {
        for (const std::string_view line : part.libraries) {
            const std::vector<std::filesystem::path> paths = detail::librariesNamedBy(file.path(), line);
            if (paths.empty())
                file.context().note(fmt::format("{}: its materials' file '{}' is missing",
                                                file.path().string(), excerpt(line)));
            for (const std::filesystem::path& path : paths) {
                if (std::error_code ignored; std::filesystem::file_size(path, ignored) == 0) continue;
                if (library.path.empty()) library.path = path;
                for (detail::SurfaceMaterial material :
                     detail::readMaterialLibrary(InputFile(path, file.context()))) {
                    const auto beside = material.texture.empty() || path == library.path
                                            ? std::nullopt
                                            : detail::fileNamedBy(path, material.texture);
                    if (beside) material.texture = std::filesystem::absolute(*beside);
                    known.emplace(material.name, material);
                }
            }
        }
    }
    std::map<std::string_view, std::uint32_t> numbers;
    const auto numberOf = [&](std::string_view name) {
        const auto found = known.find(name);
        if (found == known.end()) return kNotGiven;
        if (numbers.emplace(name, numbers.size()).second) library.materials.push_back(found->second);
        return numbers.at(name);
    };
    // Scanners that have one material often do not say that they use it.
    std::uint32_t current = known.size() == 1 ? numberOf(known.begin()->first) : kNotGiven;
    for (Part& part : parts) {
        part.materialNumbers.push_back(current);
        for (const std::string_view name : part.materials)
            part.materialNumbers.push_back(current = numberOf(name));
    }
    return library;
}

}  // namespace

Geometry readObj(const InputFile& file) {
    auto parts = parseInParallel<Part>(file, file.text(),
                                       [&](std::string_view text) { return parsePart(file, text); });
    std::array<size_t, 3> counts{};
    for (Part& part : parts) {
        part.first = counts;
        counts = {counts[0] + part.positions.size(), counts[1] + part.places.size(),
                  counts[2] + part.normals.size()};
    }
    Geometry geometry;
    addVertexColours(parts, geometry.attributes);
    geometry.points.positions = concatenateMember(parts, &Part::positions);
    const ObjLibrary library = readLibraries(file, parts);
    forEach(parts.size(), 1, [&](size_t i) {
        cutFaces(file, geometry.points.positions, counts, !library.materials.empty(), parts[i]);
    });
    geometry.triangles = concatenateMember(parts, &Part::triangles);

    const std::vector<Vec3f> normals = concatenateMember(parts, &Part::normals);
    const std::vector<Eigen::Vector2f> places = concatenateMember(parts, &Part::places);
    if (counts[2] == counts[0]) geometry.points.normals = normals;
    if (counts[1] == counts[0] && geometry.triangles.empty())
        geometry.attributes.push_back(Attribute::of<float>("uv", places));
    addCornerAttribute("uv", places, concatenateMember(parts, &Part::placeOf), geometry.attributes);
    addCornerAttribute("N", normals, concatenateMember(parts, &Part::normalOf), geometry.attributes);
    if (!library.materials.empty() && !geometry.triangles.empty()) {
        detail::paintWithMaterials(geometry, library.materials, concatenateMember(parts, &Part::materialOf),
                                   detail::texturesBeside(library.path, library.materials, file.context()),
                                   std::filesystem::absolute(library.path));
    }
    return geometry;
}

namespace detail {

Format objFormat() {
    return {.name = "OBJ",
            .extensions = {".obj"},
            .holds = "points, meshes",
            .attributes = "Cd,uv,N",
            .test =
                [](const Probe& probe) {
                    bool found = probe.keyword == "mtllib";
                    for (std::string_view rest = probe.head, line; !found && !rest.empty();)
                        found = takeWord(line = takeLine(rest)) == "v";
                    return matchIf(!probe.binary && (found || probe.keyword == "v"));
                },
            .read = [](const InputFile& file, const ReadOptions&) { return modelOf(file, readObj(file)); },
            .writeSurface = writeObjSurface,
            .writePoints = writeObjPoints};
}

}  // namespace detail
}  // namespace vdbtools
