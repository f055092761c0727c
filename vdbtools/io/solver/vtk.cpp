// VTK's legacy format, in binary, which is big-endian. An unstructured grid has more readers than polydata.

#include <fmt/format.h>

#include "vdbtools/core/text.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/scene/tube_formats.h"

namespace vdbtools {

void writeVtk(OutputFile& file, const Faces& faces, const Context& context) {
    const auto writeRows = [&](size_t numbersEach, const auto& putRow) {
        file.writeRecords(faces.count, numbersEach * sizeof(std::uint32_t), context,
                          [&](size_t i, char*& out) {
                              putRow(i, [&](std::uint32_t n) { put(out, __builtin_bswap32(n)); });
                          });
    };
    const bool floats = floatsSuffice(faces.vertices);
    file.write(
        fmt::format("# vtk DataFile Version 3.0\nvdbtools\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS {} {}\n",
                    faces.vertices.size(), floats ? "float" : "double"));
    writeBinaryVertices(file, faces.vertices, floats, true, context);

    file.write(fmt::format("\nCELLS {} {}\n", faces.count, faces.count * (1 + faces.cornersEach)));
    writeRows(1 + faces.cornersEach, [&](size_t face, const auto& putNumber) {
        putNumber(faces.cornersEach);
        for (const std::uint32_t corner : faces.corners(face)) putNumber(corner);
    });

    constexpr std::array<std::uint32_t, 3> kLineTriangleAndQuad{3, 5, 9};
    file.write(fmt::format("\nCELL_TYPES {}\n", faces.count));
    writeRows(1,
              [&](size_t, const auto& putNumber) { putNumber(kLineTriangleAndQuad[faces.cornersEach - 2]); });
    file.write("\n");
}

void writeVtkScalars(OutputFile& file, std::string_view owner, std::string_view name,
                     std::span<const float> values) {
    std::string bytes =
        fmt::format("{}_DATA {}\nSCALARS {} float 1\nLOOKUP_TABLE default\n", owner, values.size(), name);
    for (const float value : values) bytes += bytesOf(__builtin_bswap32(std::bit_cast<std::uint32_t>(value)));
    file.write(bytes + "\n");
}

void writeVtkBeams(OutputFile& file, const Beams& beams, const Context& context) {
    writeVtk(file, Faces(beams.nodes, beams.struts), context);
    std::vector<float> ofStruts(beams.struts.size());
    std::vector<float> ofNodes(beams.nodes.size());
    for (size_t i = 0; i < ofStruts.size(); ++i) {
        ofStruts[i] = beams.radii[i].mean();
        for (int end = 0; end < 2; ++end) ofNodes[beams.struts[i][end]] = beams.radii[i][end];
    }
    writeVtkScalars(file, "CELL", "radius", ofStruts);
    writeVtkScalars(file, "POINT", "radius", ofNodes);
}

namespace detail {

Format vtkFormat() {
    return {
        .name = "VTK",
        .extensions = {".vtk"},
        .holds = "meshes, beams, shells; points and tubes are read too, also from XML",
        .test =
            [](const Probe& probe) {
                const std::string head = lowerCase(trim(probe.head.substr(0, 1024)));
                return matchIf(head.starts_with("# vtk datafile") ||
                               (head.starts_with('<') && head.find("<vtkfile") != std::string::npos));
            },
        .read = readVtkModel,
        .writeSurface = [](OutputFile& file, const SurfaceToWrite& surface,
                           const Context& context) { writeVtk(file, facesOf(surface), context); },
        .writeBeams =
            [](OutputFile& file, const BeamModel& model, const Context& context) {
                writeVtkBeams(file, bareBeamsOf(model, file, context), context);
            },
        .writeShell =
            [](OutputFile& file, const ShellModel& model, const ShellFileOptions&, const Context& context) {
                writeVtk(file, Faces(model.mesh.vertices, model.mesh.triangles), context);
                writeVtkScalars(file, "POINT", "thickness", model.thickness);
            }};
}

}  // namespace detail

}  // namespace vdbtools
