#include "vdbtools/io/write.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/beam_formats.h"
#include "vdbtools/io/geometry_formats.h"
#include "vdbtools/io/write_quads.h"

namespace vdbtools {
namespace {

/// It has one of the two writers.
struct MeshFormat {
    std::string_view extension;
    void (*writeFaces)(OutputFile&, const Faces&, const Context&) = nullptr;
    void (*writeTriangles)(OutputFile&, const Mesh&, const Context&) = nullptr;
};

constexpr std::array kMeshFormats{
    MeshFormat{.extension = ".ply", .writeFaces = writePly},
    MeshFormat{.extension = ".stl", .writeTriangles = writeStl},
    MeshFormat{.extension = ".obj", .writeFaces = writeObj},
    MeshFormat{.extension = ".off", .writeFaces = writeOff},
    MeshFormat{.extension = ".3mf", .writeTriangles = write3mf},
    MeshFormat{.extension = ".vtk", .writeFaces = writeVtk},
    MeshFormat{.extension = ".inp", .writeFaces = writeInp},
};

const MeshFormat& meshFormatOf(const OutputFile& file) {
    const std::string extension = extensionOf(file.path());
    for (const MeshFormat& format : kMeshFormats) {
        if (format.extension == extension) return format;
    }
    throw InvalidArgument(fmt::format("{}: a mesh's name must end in one of {}", file.path().string(),
                                      fmt::join(meshExtensions(), " ")));
}

}  // namespace

std::vector<std::string> meshExtensions() {
    std::vector<std::string> extensions;
    extensions.reserve(kMeshFormats.size());
    for (const MeshFormat& format : kMeshFormats) extensions.emplace_back(format.extension);
    return extensions;
}

void writeMesh(OutputFile& file, const Mesh& mesh, const Context& context) {
    const Stage stage(context, "write");
    const MeshFormat& format = meshFormatOf(file);
    if (format.writeFaces == nullptr) return format.writeTriangles(file, mesh, context);
    format.writeFaces(file, Faces(mesh.vertices, mesh.triangles), context);
}

void writeQuadMesh(OutputFile& file, const QuadMesh& mesh, const Context& context) {
    const Stage stage(context, "write");
    const MeshFormat& format = meshFormatOf(file);
    if (format.writeFaces == nullptr) return format.writeTriangles(file, triangulate(mesh), context);
    format.writeFaces(file, Faces(mesh.vertices, mesh.quads), context);
}

std::vector<std::string> beamExtensions() {
    return {".3mf", ".inp", ".vtk"};
}

void writeBeams(OutputFile& file, const BeamModel& model, const Context& context) {
    const Stage stage(context, "write");
    const std::string extension = extensionOf(file.path());
    if (std::ranges::count(beamExtensions(), extension) == 0) {
        throw InvalidArgument(fmt::format("{}: the name of a file of beams must end in one of {}",
                                          file.path().string(), fmt::join(beamExtensions(), " ")));
    }
    if (extension == ".3mf") {
        context.note("most slicers read no 3MF beams; a .sl1 or a mesh can be printed anywhere");
        return write3mfWithBeams(file, model.mesh, model.beams, context);
    }
    if (!model.mesh.triangles.empty())
        context.warn(fmt::format("{}: it holds the beams alone, and not the skin", file.path().string()));
    (extension == ".inp" ? writeInpBeams : writeVtkBeams)(file, model.beams, context);
}

}  // namespace vdbtools
