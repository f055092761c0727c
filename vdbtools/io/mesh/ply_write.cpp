#include "vdbtools/io/mesh/writers.h"

#include <fmt/format.h>

#include "vdbtools/io/columns.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/mesh/corner_attributes.h"

namespace vdbtools {
namespace {

using detail::Column;

/// PLY has no whole numbers of 64 bits. Doubles hold them up to 2^53.
std::vector<Column> plyColumnsOf(Attributes attributes, const OutputFile& file, const Context& context) {
    for (Attribute& one : attributes) {
        if (!one.isWhole() || bytesIn(one.type()) < 8) continue;
        const auto [least, greatest] = one.range().value_or(std::pair(0.0, 0.0));
        if (std::max(-least, greatest) > 0x1p53)
            context.warn(
                fmt::format("{}: PLY rounds the numbers of '{}' beyond 2^53; a .vdb or .pcd does not",
                            file.path().string(), one.name));
        one = one.convertedTo(least >= -0x1p31 && greatest < 0x1p31 ? NumberType::Int32
                              : least >= 0 && greatest < 0x1p32     ? NumberType::UInt32
                                                                    : NumberType::Double);
    }
    return detail::columnsOf(attributes);
}

std::string propertyLines(const std::vector<Column>& columns) {
    constexpr std::array kTypes{"char", "uchar", "short", "ushort", "int", "uint", "", "", "float", "double"};
    std::string lines;
    for (const Column& column : columns)
        lines +=
            fmt::format("property {} {}\n", kTypes[static_cast<size_t>(column.values.type())], column.name);
    return lines;
}

/// `faces` is null for points.
void writePlyElements(OutputFile& file, std::span<const Vec3> vertices, const Attributes& onVertices,
                      const Faces* faces, const Attributes& onFaces, const Context& context) {
    const bool floats = floatsSuffice(vertices);
    const std::vector<Column> ofVertices = plyColumnsOf(onVertices, file, context);
    const std::vector<Column> ofFaces = plyColumnsOf(onFaces, file, context);
    file.write(fmt::format(
        "ply\nformat binary_little_endian 1.0\ncomment vdbtools\n"
        "element vertex {0}\nproperty {1} x\nproperty {1} y\nproperty {1} z\n{2}{3}end_header\n",
        vertices.size(), floats ? "float" : "double", propertyLines(ofVertices),
        faces == nullptr ? ""
                         : fmt::format("element face {}\nproperty list uchar int vertex_indices\n{}",
                                       faces->count, propertyLines(ofFaces))));
    if (ofVertices.empty()) writeBinaryVertices(file, vertices, floats, false, context);
    file.writeRecords(ofVertices.empty() ? 0 : vertices.size(), (3 + ofVertices.size()) * sizeof(double),
                      context, [&](size_t i, char*& out) {
                          for (const double x : vertices[i])
                              floats ? put(out, static_cast<float>(x)) : put(out, x);
                          for (const Column& column : ofVertices) column.put(out, i);
                      });
    if (faces == nullptr) return;
    file.writeRecords(faces->count,
                      1 + faces->cornersEach * sizeof(std::uint32_t) + ofFaces.size() * sizeof(double),
                      context, [&](size_t i, char*& out) {
                          put(out, static_cast<std::uint8_t>(faces->cornersEach));
                          for (const std::uint32_t corner : faces->corners(i)) put(out, corner);
                          for (const Column& column : ofFaces) column.put(out, i);
                      });
}

}  // namespace

void detail::writePlySurface(OutputFile& file, const SurfaceToWrite& surface, const Context& context) {
    SurfaceToWrite rest{surface.mesh, surface.quads};
    Attributes ofFaces;
    for (const Attribute& one : surface.attributes) {
        const std::optional<Attribute> flat = matchesPattern("uv,N", one.name) ? std::nullopt : onFaces(one);
        flat ? ofFaces.push_back(*flat) : rest.attributes.push_back(one);
    }
    withSeamsSplit(file, rest, context, [&](const Faces& faces, const Attributes& ofVertices) {
        writePlyElements(file, faces.vertices, ofVertices, &faces, ofFaces, context);
    });
}

void detail::writePlyPoints(OutputFile& file, std::span<const Vec3> positions, const Attributes& attributes,
                            const Context& context) {
    writePlyElements(file, positions, attributes, nullptr, {}, context);
}

void writePly(OutputFile& file, const Faces& faces, const Context& context) {
    writePlyElements(file, faces.vertices, {}, &faces, {}, context);
}

void writePlyWith(OutputFile& file, const Faces& faces, std::string_view property,
                  std::span<const float> values, const Context& context) {
    writePlyElements(file, faces.vertices,
                     Attributes(values.empty() ? 0 : 1, Attribute::of<float>(std::string(property), values)),
                     &faces, {}, context);
}

}  // namespace vdbtools
