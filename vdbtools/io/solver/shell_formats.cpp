#include "vdbtools/io/solver/shell_formats.h"

#include <fmt/format.h>

#include <map>

#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"

namespace vdbtools {
namespace {

/// `lineOf(i)` gives each item's text.
template <class LineOf>
void writeItems(OutputFile& file, size_t count, const Context& context, const LineOf& lineOf) {
    file.writeChunks(count, 4096, context, [&](Range chunk, std::string& text) {
        for (const size_t i : chunk) text += lineOf(i);
    });
}

void writeShellInp(OutputFile& file, const ShellModel& model, const ShellFileOptions& options,
                   const Context& context) {
    const bool quadratic = options.quadratic;
    std::vector<Vec3> nodes = model.mesh.vertices;
    std::vector<float> thickness = model.thickness;
    std::vector<Eigen::Matrix<std::uint32_t, 6, 1>> elements(model.mesh.triangles.size());
    if (quadratic) {
        for (size_t t = 0; t < elements.size(); ++t)
            elements[t] << model.mesh.triangles[t], model.midNodesOf[t] + Triangle::Constant(nodes.size());
        nodes.insert(nodes.end(), model.midNodes.begin(), model.midNodes.end());
        thickness.insert(thickness.end(), model.midThickness.begin(), model.midThickness.end());
    }
    writeInp(file, quadratic ? Faces(nodes, elements) : Faces(nodes, model.mesh.triangles), context);

    std::vector<detail::InpElementSet> sets(model.sheets);
    for (size_t t = 0; t < elements.size(); ++t) sets[model.sheetOf[t]].add(t);
    writeItems(file, sets.size(), context,
               [&](size_t i) { return fmt::format("*ELSET, ELSET=SHEET{}{}\n", i + 1, sets[i].lines); });
    file.write("*NODAL THICKNESS\n");
    writeItems(file, nodes.size(), context,
               [&](size_t i) { return fmt::format("{}, {:.6g}\n", i + 1, thickness[i]); });
    file.write(
        fmt::format("** A placeholder steel, in millimetres, newtons and tonnes.\n"
                    "*MATERIAL, NAME=STEEL\n*ELASTIC\n210000., 0.3\n*DENSITY\n7.85e-9\n"
                    "*SHELL SECTION, ELSET=EALL, MATERIAL=STEEL, NODAL THICKNESS\n{:.6g}\n",
                    model.elementThickness[0]));
}

/// Nastran's reals need a point, and its large fields have 16 columns.
std::string largeField(double number) {
    return fmt::format("{:16.9E}", std::abs(number) < 1e-99 ? 0 : number);
}

/// Bulk data, after the least case control that readers insist on. Elements of one sheet share a property if
/// their thicknesses are within half a per cent.
void writeShellBdf(OutputFile& file, const ShellModel& model, const ShellFileOptions& /*options*/,
                   const Context& context) {
    const Mesh& mesh = model.mesh;
    struct Property {
        size_t number = 0;
        Eigen::Vector2d sums = Eigen::Vector2d::Zero();  ///< Of volume and area.
    };
    std::map<std::pair<std::uint32_t, long>, Property> properties;
    std::vector<const Property*> propertyOf;
    for (size_t t = 0; t < mesh.triangles.size(); ++t) {
        const double thickness = model.elementThickness[t];
        Property& property = properties[{
            model.sheetOf[t], std::lround(std::log(thickness / model.elementThickness[0]) / 0.005)}];
        property.sums += mesh.areaNormal(mesh.triangles[t]).norm() * Eigen::Vector2d(thickness, 1);
        propertyOf.push_back(&property);
    }
    file.write(
        "$ vdbtools\nSOL 101\nCEND\nBEGIN BULK\n$ A placeholder steel, in millimetres, newtons and tonnes.\n"
        "MAT1           1 210000.             0.3  7.85-9\n");
    size_t number = 0;
    for (auto& [key, property] : properties) {
        property.number = ++number;
        file.write(fmt::format("$ Sheet {}\nPSHELL* {:16}{:16}{}{:16}\n*       {:16}{:16}\n", key.first + 1,
                               number, 1, largeField(property.sums[0] / property.sums[1]), 1, "", 1));
    }
    writeItems(file, mesh.vertices.size(), context, [&](size_t i) {
        const Vec3& p = mesh.vertices[i];
        return fmt::format("GRID*   {:16}{:16}{}{}\n*       {}\n", i + 1, "", largeField(p.x()),
                           largeField(p.y()), largeField(p.z()));
    });
    writeItems(file, mesh.triangles.size(), context, [&](size_t t) {
        const Triangle& c = mesh.triangles[t];
        return fmt::format("CTRIA3  {:8}{:8}{:8}{:8}{:8}\n", t + 1, propertyOf[t]->number, c[0] + 1, c[1] + 1,
                           c[2] + 1);
    });
    file.write("ENDDATA\n");
}

void writeShellVtu(OutputFile& file, const ShellModel& model, const ShellFileOptions& /*options*/,
                   const Context& context) {
    const Mesh& mesh = model.mesh;
    const size_t cells = mesh.triangles.size();
    const auto writeArray = [&](std::string_view attributes, size_t count, const auto& valueOf) {
        file.write(fmt::format("<DataArray {} format=\"ascii\">\n", attributes));
        writeItems(file, count, context, [&](size_t i) { return fmt::format("{}\n", valueOf(i)); });
        file.write("</DataArray>\n");
    };
    file.write(
        fmt::format("<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"0.1\" "
                    "byte_order=\"LittleEndian\">\n"
                    "<UnstructuredGrid>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n",
                    mesh.vertices.size(), cells));
    writeArray(R"(type="Float64" Name="points" NumberOfComponents="3")", mesh.vertices.size(),
               [&](size_t i) { return fmt::join(mesh.vertices[i], " "); });
    file.write("</Points>\n<Cells>\n");
    writeArray(R"(type="Int64" Name="connectivity")", cells,
               [&](size_t t) { return fmt::join(mesh.triangles[t], " "); });
    writeArray(R"(type="Int64" Name="offsets")", cells, [](size_t t) { return 3 * t + 3; });
    writeArray(R"(type="UInt8" Name="types")", cells, [](size_t) { return 5; });
    file.write("</Cells>\n<PointData Scalars=\"thickness\">\n");
    writeArray(R"(type="Float32" Name="thickness")", mesh.vertices.size(),
               [&](size_t i) { return model.thickness[i]; });
    file.write("</PointData>\n<CellData>\n");
    writeArray(R"(type="Int32" Name="sheet")", cells, [&](size_t t) { return model.sheetOf[t] + 1; });
    writeArray(R"(type="Float32" Name="element_thickness")", cells,
               [&](size_t t) { return model.elementThickness[t]; });
    file.write("</CellData>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>\n");
}

}  // namespace

namespace detail {

Format inpFormat() {
    return {.name = "Abaqus",
            .extensions = {".inp"},
            .holds = "meshes, beams, shells",
            .test = [](const Probe& probe) { return probe.extension == ".inp" ? Match::Perhaps : Match::No; },
            .writeSurface = [](OutputFile& file, const SurfaceToWrite& surface,
                               const Context& context) { writeInp(file, facesOf(surface), context); },
            .writeBeams =
                [](OutputFile& file, const BeamModel& model, const Context& context) {
                    writeInpBeams(file, bareBeamsOf(model, file, context), context);
                },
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
