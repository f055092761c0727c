#include "vdbtools/io/solver/shell_formats.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/solver/shell_decks.h"

namespace vdbtools {
namespace {

void writeShellVtu(OutputFile& file, const ShellModel& model, const ShellFileOptions& /*options*/,
                   const Context& context) {
    constexpr int kTriangleType = 5;
    constexpr int kQuadType = 9;
    constexpr int kHexahedronType = 12;
    std::vector<detail::ShellElement> elements = detail::shellElementsOf(model);
    // Readers keep a block of cells for each run of one type.
    std::stable_partition(elements.begin(), elements.end(),
                          [](const auto& element) { return element.sides == 3; });
    std::vector<Vec3> points = model.mesh.vertices;
    std::vector<std::vector<std::uint32_t>> cells;
    cells.reserve(elements.size() + model.solids.hexahedra.size());
    for (const detail::ShellElement& element : elements)
        cells.emplace_back(element.corners.begin(), element.corners.begin() + element.sides);
    for (const auto& hexahedron : model.solids.hexahedra) {
        for (std::uint32_t& node : cells.emplace_back(hexahedron.begin(), hexahedron.end()))
            node += points.size();
    }
    points.insert(points.end(), model.solids.nodes.begin(), model.solids.nodes.end());
    std::vector<size_t> ends(cells.size());
    for (size_t i = 0; i < cells.size(); ++i) ends[i] = (i > 0 ? ends[i - 1] : 0) + cells[i].size();

    const auto writeArray = [&](std::string_view attributes, size_t count, const auto& valueOf) {
        file.write(fmt::format("<DataArray {} format=\"ascii\">\n", attributes));
        detail::writeItems(file, count, context, [&](size_t i) { return fmt::format("{}\n", valueOf(i)); });
        file.write("</DataArray>\n");
    };
    const auto writeOfShell = [&](std::string_view attributes, const auto& valueOf) {
        writeArray(attributes, cells.size(),
                   [&](size_t i) { return i < elements.size() ? valueOf(elements[i]) : 0; });
    };
    file.write(
        fmt::format("<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"0.1\" "
                    "byte_order=\"LittleEndian\">\n"
                    "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n",
                    points.size(), cells.size()));
    writeArray(R"(type="Float64" Name="points" NumberOfComponents="3")", points.size(),
               [&](size_t i) { return fmt::join(points[i], " "); });
    file.write("</Points>\n<Cells>\n");
    writeArray(R"(type="Int64" Name="connectivity")", cells.size(),
               [&](size_t i) { return fmt::join(cells[i], " "); });
    writeArray(R"(type="Int64" Name="offsets")", cells.size(), [&](size_t i) { return ends[i]; });
    writeArray(R"(type="UInt8" Name="types")", cells.size(), [&](size_t i) {
        return cells[i].size() == 3 ? kTriangleType : cells[i].size() == 4 ? kQuadType : kHexahedronType;
    });
    file.write("</Cells>\n<PointData Scalars=\"thickness\">\n");
    writeArray(R"(type="Float32" Name="thickness")", points.size(),
               [&](size_t i) { return i < model.thickness.size() ? model.thickness[i] : 0; });
    file.write("</PointData>\n<CellData>\n");
    writeOfShell(R"(type="Int32" Name="sheet")",
                 [&](const auto& element) { return model.sheetOf[element.triangles[0]] + 1; });
    writeOfShell(R"(type="Float32" Name="element_thickness")",
                 [](const auto& element) { return element.thickness; });
    writeOfShell(R"(type="UInt8" Name="doubtful")",
                 [](const auto& element) { return element.doubtful ? 1 : 0; });
    file.write("</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}

}  // namespace

namespace detail {

std::vector<std::vector<TieTerm>> tieEquationsOf(const ShellModel& model, size_t shellNodes) {
    std::vector<std::vector<TieTerm>> equations;
    for (const ShellSolids::Tie& tie : model.solids.ties) {
        const std::array<Eigen::Matrix3d, 3> weights = weightsOfTie(model, tie);
        for (int axis = 0; axis < 3; ++axis) {
            std::vector<TieTerm>& terms =
                equations.emplace_back(1, TieTerm{shellNodes + tie.node + 1, axis + 1, -1});
            for (int k = 0; k < 9; ++k) {
                const double factor = weights[k / 3](axis, k % 3);
                if (std::abs(factor) > 1e-12)
                    terms.push_back(
                        {model.mesh.triangles[tie.triangle][k / 3] + size_t{1}, k % 3 + 1, factor});
            }
        }
    }
    return equations;
}

Format inpFormat() {
    return {.name = "Abaqus",
            .extensions = {".inp"},
            .holds = "meshes, beams, shells",
            .test = [](const Probe& probe) { return probe.extension == ".inp" ? Match::Perhaps : Match::No; },
            .writeSurface = [](OutputFile& file, const SurfaceToWrite& surface,
                               const Context& context) { writeInp(file, facesOf(surface), context); },
            .writeBeams = writeBeamModelInp,
            .writeShell = writeShellInp};
}

Format bdfFormat() {
    return {.name = "Nastran",
            .extensions = {".bdf"},
            .holds = "shells",
            .test = [](const Probe& probe) { return probe.extension == ".bdf" ? Match::Perhaps : Match::No; },
            .writeShell = writeShellBdf};
}

Format vtuFormat() {
    return {.name = "VTK XML",
            .extensions = {".vtu"},
            .holds = "shells",
            .test = [](const Probe& probe) { return probe.extension == ".vtu" ? Match::Perhaps : Match::No; },
            .writeShell = writeShellVtu};
}

}  // namespace detail
}  // namespace vdbtools
