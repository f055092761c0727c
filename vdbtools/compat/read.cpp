#include "vdbtools/compat/read.h"

#include "vdbtools/io/formats.h"
#include "vdbtools/model/solid.h"

namespace vdbtools {
namespace {

Contents contentsOf(Model model) {
    if (model.points) return std::move(model.points).take();
    if (model.mesh) return std::move(model.mesh).take();
    if (model.image) return std::move(model.image).take();
    if (model.beams) return std::move(model.beams).take();
    if (model.tubes) return std::move(model.tubes).take();
    return model.scene ? Contents(*model.scene) : Contents(*model.grids);
}

}  // namespace

Contents readContents(const std::filesystem::path& path, const ReadOptions& options, const Context& context) {
    return contentsOf(readModel(path, options, context));
}

Contents readContents(const InputFile& file, const ReadOptions& options) {
    return contentsOf(readModel(file, options));
}

Mesh admitMesh(const Mesh& raw, const std::string& name, const Context& context) {
    return weldedModel(raw, {}, name, context).mesh.take();
}

Shape readShape(const std::filesystem::path& path, const ReadOptions& options, const Context& context) {
    Model model = readModel(path, options, context);
    return detail::withNameInErrors(path, [&]() -> Shape {
        model = withPointGridsRead(std::move(model), options.grid, context);
        if (model.points) return std::move(model.points).take();
        if (model.mesh) return std::move(model.mesh).take();
        const Solid solid(std::move(model), {.grid = options.grid, .isovalue = options.isovalue}, context);
        return solid.isScene() ? Shape(solid.surface()) : Shape(solid.gridAsStored());
    });
}

}  // namespace vdbtools
