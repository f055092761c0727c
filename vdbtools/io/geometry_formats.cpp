#include "vdbtools/io/geometry_formats.h"

#include <fmt/compile.h>

#include "vdbtools/core/text.h"

namespace vdbtools {

namespace {

/// A unit, as in "X (mm)", and all punctuation are passed over.
std::string lettersOfName(std::string_view name) {
    std::string letters = lowerCase(name.substr(0, name.find_first_of("([")));
    std::erase_if(letters, [](char c) { return (c < 'a' || c > 'z') && (c < '0' || c > '9'); });
    return letters;
}

}  // namespace

bool floatsSuffice(const Mesh& mesh) {
    return floatsSuffice(mesh.vertices);
}

bool floatsSuffice(std::span<const Vec3> positions) {
    const Bounds bounds = boundsOf(positions);
    const double size = bounds.sizes().maxCoeff();
    return bounds.isEmpty() || (floatSpacing(bounds) <= 2e-6 * size && size > 1e-30 && size < 1e30);
}

void writeTextMesh(OutputFile& file, const Mesh& mesh, const TextMeshStyle& style, const Context& context) {
    constexpr size_t kGrain = 4096;
    const auto writeLines = [&](size_t count, std::string_view prefix, const auto& tripleAt) {
        file.writeChunks(count, kGrain, context, [&](Range chunk, std::string& text) {
            constexpr size_t kLongestLine = 80;
            text.resize(chunk.size() * (prefix.size() + kLongestLine));
            char* end = text.data();
            for (const size_t i : chunk) {
                const auto triple = tripleAt(i).eval();
                end =
                    fmt::format_to(end, FMT_COMPILE("{}{} {} {}\n"), prefix, triple[0], triple[1], triple[2]);
            }
            text.resize(end - text.data());
        });
    };
    if (floatsSuffice(mesh)) {
        writeLines(mesh.vertices.size(), style.vertexPrefix,
                   [&](size_t i) { return mesh.vertices[i].cast<float>(); });
    } else {
        writeLines(mesh.vertices.size(), style.vertexPrefix, [&](size_t i) { return mesh.vertices[i]; });
    }
    writeLines(mesh.triangles.size(), style.trianglePrefix,
               [&](size_t i) { return mesh.triangles[i].array() + style.firstIndex; });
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
