#include "vdbtools/io/mesh/geometry_formats.h"

#include <fmt/compile.h>

#include <set>

#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/mesh/corner_attributes.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools {

using detail::lettersOfName;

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

Model detail::modelOf(const InputFile& file, Geometry geometry) {
    if (geometry.triangles.empty() && geometry.beams.struts.empty()) {
        std::erase_if(geometry.attributes, [](const Attribute& one) { return one.onCorners; });
        return Model::of(std::move(geometry.points), std::move(geometry.attributes));
    }
    for (const Attribute& one : normalsAndRadiiOf(geometry.points)) {
        if (findAttribute(geometry.attributes, one.name) == nullptr) geometry.attributes.push_back(one);
    }
    const Mesh raw{std::move(geometry.points.positions), std::move(geometry.triangles)};
    file.requireRoom(static_cast<double>(raw.vertices.size()), 48);
    if (geometry.beams.struts.empty())
        return weldedModel(raw, geometry.attributes, file.path(), file.context());
    if (!geometry.attributes.empty()) file.warn("its colours are left out, because beams have no attributes");
    geometry.beams.nodes = raw.vertices;
    return Model::of(BeamModel{std::move(geometry.beams), weld(raw)});
}

const Beams& detail::bareBeamsOf(const BeamModel& model, const OutputFile& file, const Context& context) {
    if (model.mesh.triangles.empty()) return model.beams;
    DisjointSets sets(model.beams.nodes.size());
    for (const Beams::Ends& ends : model.beams.struts) sets.join(ends[0], ends[1]);
    std::set<std::uint32_t> pieces;
    for (const Beams::Ends& ends : model.beams.struts) pieces.insert(sets.root(ends[0]));
    context.warn(fmt::format(
        "{}: it holds the beams alone, and not the {}{}", file.path().string(),
        model.skinIsAll ? "skin" : "solid around them",
        pieces.size() > 1 ? fmt::format("; without that they are {} pieces", pieces.size()) : ""));
    return model.beams;
}

Faces detail::facesOf(const SurfaceToWrite& surface) {
    return surface.quads != nullptr ? Faces(surface.mesh.vertices, surface.quads->quads)
                                    : Faces(surface.mesh.vertices, surface.mesh.triangles);
}

void detail::withSeamsSplit(const OutputFile& file, SurfaceToWrite surface, const Context& context,
                            const std::function<void(const Faces&, const Attributes&)>& write) {
    const auto jumps = [&](const Attribute& one) { return hasSeams(surface.mesh, one); };
    if (std::erase_if(surface.attributes,
                      [&](const Attribute& one) { return one.name == "N" && jumps(one); }) > 0)
        context.note(fmt::format(
            "{}: N is left out, because it jumps at edges, where the mesh would have to come apart",
            file.path().string()));
    if (std::ranges::none_of(surface.attributes, jumps)) {
        for (Attribute& one : surface.attributes) one = onVertices(surface.mesh, one);
        return write(facesOf(surface), surface.attributes);
    }
    const SplitMesh split = splitAtSeams(surface.mesh, surface.attributes);
    context.note(fmt::format("{}: attributes jump at some edges, so it has {} vertices instead of {}",
                             file.path().string(), split.mesh.vertices.size(), surface.mesh.vertices.size()));
    write(Faces(split.mesh.vertices, split.mesh.triangles), split.attributes);
}

}  // namespace vdbtools
