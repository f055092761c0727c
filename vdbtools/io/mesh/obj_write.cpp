#include <fmt/compile.h>

#include "vdbtools/io/columns.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/mesh/writers.h"
#include "vdbtools/mesh/corner_attributes.h"

namespace vdbtools {
namespace {

/// The v, vt and vn lines. Colours follow the positions, as MeshLab and Blender have them.
void writeObjVertices(OutputFile& file, std::span<const Vec3> positions, const Attributes& attributes,
                      const Context& context) {
    const auto add = [&](std::vector<detail::Column>& columns, const char* name, int width) {
        const Attribute* one = findAttribute(attributes, name);
        for (int k = 0; k < width && one != nullptr; ++k)
            columns.push_back({name, *one, std::min(k, one->width() - 1)});
    };
    std::array<std::vector<detail::Column>, 3> lines{detail::columnsOf(positions)};
    add(lines[0], "Cd", 3);
    add(lines[1], "uv", 2);
    add(lines[2], "N", 3);
    for (size_t k = 0; k < lines.size(); ++k) {
        if (!lines[k].empty())
            detail::writeTextRows(file, lines[k], std::array{"v ", "vt ", "vn "}[k], ' ', context);
    }
}

void writeObjFaces(OutputFile& file, const Faces& faces, const Attributes& attributes,
                   const detail::Texturing* texturing, const Context& context) {
    const Attribute* uv = findAttribute(attributes, "uv");
    const Attribute* normals = findAttribute(attributes, "N");
    const auto textureOf = [&](size_t face) {
        return &(*texturing->textures)[static_cast<size_t>(texturing->places.number(3 * face, 2))];
    };
    file.writeChunks(faces.count, 8192, context, [&](Range chunk, std::string& text) {
        auto out = std::back_inserter(text);
        for (const size_t face : chunk) {
            if (texturing != nullptr && (face == 0 || textureOf(face) != textureOf(face - 1)))
                text += fmt::format("usemtl {}\n",
                                    textureOf(face)->material.empty() ? "(none)" : textureOf(face)->material);
            text += 'f';
            size_t corner = face * faces.cornersEach;
            for (const std::uint32_t vertex : faces.corners(face, 1)) {
                ++corner;
                fmt::format_to(out, FMT_COMPILE(" {}"), vertex);
                if (uv != nullptr) fmt::format_to(out, FMT_COMPILE("/{}"), uv->onCorners ? corner : vertex);
                if (normals != nullptr)
                    fmt::format_to(out, FMT_COMPILE("{}{}"), uv != nullptr ? "/" : "//",
                                   normals->onCorners ? corner : vertex);
            }
            text += '\n';
        }
    });
}

}  // namespace

void writeObj(OutputFile& file, const Faces& faces, const Context& context) {
    file.write("# vdbtools\n");
    writeTextMesh(file, faces, {.vertexPrefix = "v ", .facePrefix = "f ", .firstIndex = 1}, context);
}

void detail::writeObjSurface(OutputFile& file, const SurfaceToWrite& surface, const Context& context) {
    if (surface.attributes.empty()) return writeObj(file, facesOf(surface), context);
    file.write("# vdbtools\n");
    const Attribute* colours = findAttribute(surface.attributes, "Cd");
    const Texturing* texturing = colours != nullptr ? colours->texturing.get() : nullptr;
    if (texturing != nullptr &&
        (texturing->library.empty() || findAttribute(surface.attributes, "uv") == nullptr))
        texturing = nullptr;
    if (texturing != nullptr) {
        const std::string library = std::filesystem::proximate(
            texturing->library, std::filesystem::absolute(file.path()).parent_path());
        file.write("mtllib " + library + "\n");
        context.note(
            fmt::format("{}: its textures are still those that {} names", file.path().string(), library));
    }
    // Only colours must be on the vertices.
    SurfaceToWrite coloured{surface.mesh, surface.quads,
                            selected(surface.attributes, texturing != nullptr ? "none" : "Cd")};
    const bool seams = !coloured.attributes.empty() && hasSeams(surface.mesh, *colours);
    withSeamsSplit(file, coloured, context, [&](const Faces& faces, Attributes attributes) {
        for (const Attribute& one : selected(surface.attributes, "uv,N")) {
            attributes.push_back(seams ? onCorners(surface.mesh, one) : one);
        }
        writeObjVertices(file, faces.vertices, attributes, context);
        writeObjFaces(file, faces, attributes, texturing, context);
    });
}

void detail::writeObjPoints(OutputFile& file, std::span<const Vec3> positions, const Attributes& attributes,
                            const Context& context) {
    file.write("# vdbtools\n");
    writeObjVertices(file, positions, attributes, context);
}

}  // namespace vdbtools
