#include "vdbtools/io/geometry_formats.h"

#include <fmt/compile.h>

#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"

namespace vdbtools {

namespace {

/// A unit, as in "X (mm)", and all punctuation are passed over.
std::string lettersOfName(std::string_view name) {
    std::string letters = lowerCase(name);
    // Brackets hold a unit, but in Houdini's "P[x]" the axis.
    if (!letters.ends_with("[x]") && !letters.ends_with("[y]") && !letters.ends_with("[z]"))
        letters = letters.substr(0, letters.find_first_of("(["));
    std::erase_if(letters, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
    return letters;
}

}  // namespace

bool floatsSuffice(std::span<const Vec3> vertices) {
    const Bounds bounds = boundsOf(vertices);
    const double size = bounds.sizes().maxCoeff();
    return bounds.isEmpty() || (floatSpacing(bounds) <= 2e-6 * size && size > 1e-30 && size < 1e30);
}

void writeBinaryVertices(OutputFile& file, std::span<const Vec3> vertices, bool floats, bool bigEndian,
                         const Context& context) {
    const auto writeAs = [&]<class Real>(Real) {
        file.writeRecords(vertices.size(), 3 * sizeof(Real), context, [&](size_t i, char*& out) {
            for (const double coordinate : vertices[i]) {
                put(out, static_cast<Real>(coordinate));
                if (bigEndian) std::reverse(out - sizeof(Real), out);
            }
        });
    };
    floats ? writeAs(float{}) : writeAs(double{});
}

void writeTextMesh(OutputFile& file, const Faces& faces, const TextMeshStyle& style, const Context& context) {
    constexpr size_t kLongestLine = 80;
    const auto writeLines = [&](size_t count, std::string_view prefix, const auto& numbersAt) {
        file.writeRecords(count, prefix.size() + kLongestLine, context, [&](size_t i, char*& end) {
            end = std::copy(prefix.begin(), prefix.end(), end);
            for (const auto number : numbersAt(i)) end = fmt::format_to(end, FMT_COMPILE("{} "), number);
            end[-1] = '\n';
        });
    };
    const std::span<const Vec3> vertices = faces.vertices;
    if (floatsSuffice(vertices)) {
        writeLines(vertices.size(), style.vertexPrefix,
                   [&](size_t i) -> Vec3f { return vertices[i].cast<float>(); });
    } else {
        writeLines(vertices.size(), style.vertexPrefix, [&](size_t i) { return vertices[i]; });
    }
    writeLines(faces.count, style.facePrefix, [&](size_t i) { return faces.corners(i, style.firstIndex); });
}

int roleOfName(std::string_view name) {
    const std::string letters = lettersOfName(name);
    for (const char* radius : {"radius", "radii", "radiusm", "radiusmm", "pscale", "scalarradius"}) {
        if (letters == radius) return 6;
    }
    if (letters == "easting" || letters == "east" || letters == "points0") return 0;
    if (letters == "northing" || letters == "north" || letters == "points1") return 1;
    if (letters == "elevation" || letters == "elev" || letters == "points2") return 2;
    for (int axis = 0; axis < 3; ++axis) {
        const std::string letter(1, static_cast<char>('x' + axis));
        const auto isOneOf = [&](std::initializer_list<const char*> stems) {
            return std::any_of(stems.begin(), stems.end(), [&](const char* stem) {
                return letters == stem + letter || letters == letter + stem;
            });
        };
        if (isOneOf({"", "p", "pos", "position", "point", "coord"}) || letters == letter + "m" ||
            letters == letter + "mm")
            return axis;
        if (isOneOf({"n", "norm", "normal", "normals"}) || letters == "normals" + std::to_string(axis))
            return 3 + axis;
    }
    return -1;
}

void Roles::assign(std::string_view name, size_t column) {
    const int role = roleOfName(name);
    // "r" is the radius only for want of a better name, and of green and blue.
    if (columns[6] == plainR) columns[6] = -1;
    if (role >= 0 && columns[role] < 0) columns[role] = static_cast<int>(column);
    const std::string letters = lettersOfName(name);
    if (letters == "r" && plainR < 0) plainR = static_cast<int>(column);
    coloured = coloured || letters == "g" || letters == "b";
    if (columns[6] < 0 && !coloured) columns[6] = plainR;
}

Points Roles::allocate(const InputFile& file, size_t count) const {
    file.requireRoom(static_cast<double>(count),
                     sizeof(Vec3) + (hasNormals() ? sizeof(Vec3f) : 0) + (hasRadii() ? sizeof(float) : 0));
    return {std::vector<Vec3>(count), std::vector<Vec3f>(hasNormals() ? count : 0),
            std::vector<float>(hasRadii() ? count : 0)};
}

}  // namespace vdbtools
