#include "vdbtools/compat/write.h"

#include "vdbtools/compat/write_points.h"
#include "vdbtools/compat/write_quads.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/mesh/geometry_formats.h"
#include "vdbtools/io/solver/beam_formats.h"

namespace vdbtools {

using detail::Format;
using detail::requireFormat;

// Programs loop over these lists, so they stay as they were released.

std::vector<std::string> meshExtensions() {
    return {".ply", ".stl", ".obj", ".off", ".3mf", ".vtk", ".inp"};
}

std::vector<std::string> pointExtensions() {
    return {".ply", ".xyz", ".csv", ".obj"};
}

std::vector<std::string> beamExtensions() {
    return {".3mf", ".inp", ".vtk"};
}

std::vector<std::string> shellExtensions() {
    return {".inp", ".bdf", ".vtu", ".vtk", ".ply"};
}

void writeMesh(OutputFile& file, const Mesh& mesh, const Context& context) {
    const Stage stage(context, "write");
    requireFormat(file.path(), &Format::writeSurface, "a mesh").writeSurface(file, {mesh}, context);
}

void writeQuadMesh(OutputFile& file, const QuadMesh& mesh, const Context& context) {
    const Stage stage(context, "write");
    requireFormat(file.path(), &Format::writeSurface, "a mesh")
        .writeSurface(file, {triangulate(mesh), &mesh}, context);
}

void writePoints(OutputFile& file, const Points& points, const Context& context) {
    requireFormat(file.path(), &Format::writePoints, "a point file");
    writeModel(file, Model::of(points), {}, context);
}

void writeBeams(OutputFile& file, const BeamModel& model, const Context& context) {
    const Stage stage(context, "write");
    requireFormat(file.path(), &Format::writeBeams, "a beam file").writeBeams(file, model, context);
}

void writeShell(OutputFile& file, const ShellModel& model, const ShellFileOptions& options,
                const Context& context) {
    const Stage stage(context, "write");
    if (extensionOf(file.path()) == ".ply")
        return writePlyWith(file, Faces(model.mesh.vertices, model.mesh.triangles), "thickness",
                            model.thickness, context);
    requireFormat(file.path(), &Format::writeShell, "a shell model")
        .writeShell(file, model, options, context);
}

}  // namespace vdbtools
