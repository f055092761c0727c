#include "vdbtools/io/write.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/geometry_formats.h"

namespace vdbtools {
namespace {

struct MeshFormat {
    std::string_view extension;
    void (*write)(OutputFile&, const Mesh&, const Context&);
};

constexpr std::array<MeshFormat, 4> kMeshFormats{
    {{".ply", writePly}, {".stl", writeStl}, {".obj", writeObj}, {".off", writeOff}}};

}  // namespace

std::vector<std::string> meshExtensions() {
    std::vector<std::string> extensions;
    extensions.reserve(kMeshFormats.size());
    for (const MeshFormat& format : kMeshFormats) extensions.emplace_back(format.extension);
    return extensions;
}

void writeMesh(OutputFile& file, const Mesh& mesh, const Context& context) {
    const Stage stage(context, "write");
    const std::string extension = extensionOf(file.path());
    for (const MeshFormat& format : kMeshFormats) {
        if (format.extension == extension) return format.write(file, mesh, context);
    }
    throw InvalidArgument(fmt::format("{}: a mesh's name must end in one of {}", file.path().string(),
                                      fmt::join(meshExtensions(), " ")));
}

}  // namespace vdbtools
