#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/image/image_codecs.h"
#include "vdbtools/mesh/cad_faces.h"
#include "vdbtools/mesh/corner_attributes.h"
#include "vdbtools/mesh/normals.h"

namespace vdbtools {
namespace {

using detail::Format;

/// Those that the format holds, with a note of the rest. None are sampled for a format that holds none.
Attributes heldBy(const Format& format, const Model& model, const OutputFile& file, const Context& context) {
    Attributes held = model.points ? normalsAndRadiiOf(*model.points) : Attributes();
    if (format.attributes != "none") std::ranges::move(model.ownAttributes(), std::back_inserter(held));
    std::vector<std::string> lost = format.attributes == "none" ? model.attributeNames() : namesOf(held);
    std::erase_if(lost, [&](const std::string& name) { return matchesPattern(format.attributes, name); });
    // Without these, balls have no size.
    if (model.points && std::erase(lost, "pscale") > 0)
        context.warn(fmt::format("{}: {} has no place for the radii", file.path().string(), format.name));
    detail::noteLeftOut(file.path(), lost, context);
    return selected(held, format.attributes);
}

void writeAsPoints(OutputFile& file, const Format& format, const Model& model, const Context& context) {
    if (format.writePoints == nullptr) model.requireSolid();
    const std::span<const Vec3> places =
        model.points ? model.points->positions : model.requireMesh().vertices;
    Attributes attributes = heldBy(format, model, file, context);
    for (Attribute& one : attributes) one = model.points ? one : detail::onVertices(*model.mesh, one);
    const Stage stage(context, "write");
    format.writePoints(file, places, attributes, context);
}

void writeGeometry(OutputFile& file, const Format& format, const Model& model, bool normals,
                   const Context& context) {
    if (format.writeSurface == nullptr && format.writePoints == nullptr)
        throw InvalidArgument(
            fmt::format("{}: only 'vdbtools midsurface' writes this format", file.path().string()));
    if (model.points || format.writeSurface == nullptr) return writeAsPoints(file, format, model, context);
    detail::SurfaceToWrite surface{model.requireMesh(), model.quads ? &*model.quads : nullptr,
                                   heldBy(format, model, file, context)};
    if (model.shell && matchesPattern(format.attributes, "thickness")) {
        std::erase_if(surface.attributes, [](const Attribute& one) { return one.name == "thickness"; });
        surface.attributes.insert(surface.attributes.begin(),
                                  Attribute::of<float>("thickness", model.shell->thickness));
    }
    const Stage stage(context, "write");
    if (normals && findAttribute(surface.attributes, "N") == nullptr)
        matchesPattern(format.attributes, "N") ? surface.attributes.push_back(vertexNormals(surface.mesh))
                                               : detail::noteLeftOut(file.path(), {"N"}, context);
    format.writeSurface(file, surface, context);
}

}  // namespace

void detail::noteLeftOut(const std::filesystem::path& path, const std::vector<std::string>& names,
                         const Context& context) {
    std::vector<std::string> lost = names;
    std::erase(lost, kCadFaceName);  // The reader made it up, so no user's data goes with it.
    if (lost.empty()) return;
    context.note(fmt::format("{}: this format has no place for the {} {}", path.string(),
                             lost.size() == 1 ? "attribute" : "attributes", fmt::join(lost, ", ")));
}

void writeModel(OutputFile& file, const Model& model, const WriteOptions& options, const Context& context) {
    const std::function isNoPrint = [](const Format& one) { return one.writeLayers == nullptr; };
    const Format& format = detail::requireFormat(file.path(), isNoPrint, "an output");
    if (format.writeWhole != nullptr) return format.writeWhole(file, model, options, context);
    if (format.writeGrids != nullptr)
        return format.writeGrids(file, gridsOf(model, options.solid, context), options, context);
    const auto writeBare = [&](const auto& write, const auto&... what) {
        detail::noteLeftOut(file.path(), model.attributeNames(), context);
        const Stage stage(context, "write");
        write(file, what..., context);
    };
    if (format.writeImage != nullptr) {
        const ImageVolume image = imageOf(model, options.solid.form, context);
        requireValid(image);
        return writeBare(format.writeImage, image);
    }
    if (format.writeBeams != nullptr && model.beams) return writeBare(format.writeBeams, *model.beams);
    if (format.writeShell != nullptr && model.shell)
        return writeBare(format.writeShell, *model.shell, options.shell);
    writeGeometry(file, format, model, options.normals, context);
}

void writeModel(const std::filesystem::path& path, const Model& model, const WriteOptions& options,
                const Context& context) {
    OutputFile file(path);
    writeModel(file, model, options, context);
    file.commit();
}

}  // namespace vdbtools
