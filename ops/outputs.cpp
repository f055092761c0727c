#include "ops/outputs.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/write.h"
#include "vdbtools/render/render.h"

namespace vdbtools::ops {

std::vector<Parameter> outputParameters() {
    return {{.name = "fog", .help = "Add a fog volume named density to a .vdb, as Blender needs."},
            {.name = "compression",
             .kind = Kind::Choice,
             .help = "Of a .vdb. Some readers lack Blosc.",
             .fallback = "blosc",
             .choices = {"blosc", "zip", "none"}},
            {.name = "image-size",
             .kind = Kind::Integer,
             .valueName = "N",
             .help = "Pixels along a picture's longer side.",
             .fallback = "1024",
             .above = 15,
             .atMost = 8192}};
}

std::vector<std::string> outputExtensions() {
    std::vector<std::string> extensions = meshExtensions();
    extensions.insert(extensions.begin(), ".vdb");
    extensions.emplace_back(".png");
    return extensions;
}

Outputs::Outputs(const std::vector<std::filesystem::path>& paths, const Arguments& arguments)
    : arguments_(arguments) {
    const std::vector<std::string> known = outputExtensions();
    for (const std::filesystem::path& path : paths) {
        if (std::ranges::count(known, extensionOf(path)) == 0) {
            throw InvalidArgument(fmt::format("{}: an output's name must end in one of {}", path.string(),
                                              fmt::join(known, " ")));
        }
    }
    for (const std::filesystem::path& path : paths) files_.emplace_back(path);
}

void Outputs::write(Solid& solid, const Context& context) {
    for (OutputFile& file : files_) writeOne(file, solid, context);
    context.checkCancelled();
    const Stage stage(context, "write");
    for (OutputFile& file : files_) file.finish();
    for (OutputFile& file : files_) file.commit();
}

void Outputs::writeOne(OutputFile& file, Solid& solid, const Context& context) const {
    const std::string extension = extensionOf(file.path());
    if (extension == ".vdb") {
        if (!solid.grid)
            throw BadInput(fmt::format("a mesh has no grid to write to {}; 'vdbtools reconstruct' makes one",
                                       file.path().string()));
        return writeVdb(file, *solid.grid,
                        {arguments_.flag("fog"), arguments_.choice<VdbCompression>("compression")}, context);
    }
    const Mesh& mesh = solid.surface(context);
    if (extension != ".png") return writeMesh(file, mesh, context);
    writePng(file, render(mesh, {.size = arguments_.integer("image-size").value()}, context), context);
}

}  // namespace vdbtools::ops
