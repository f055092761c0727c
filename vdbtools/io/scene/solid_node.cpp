#include "vdbtools/io/formats.h"
#include "vdbtools/io/scene/scene_file.h"
#include "vdbtools/model/solid.h"

namespace vdbtools {

Scene readSolidNode(const std::filesystem::path& path, const ReadOptions& options, const Context& context) {
    Context within = context;
    within.onStageEnd = nullptr;
    return detail::sceneNodeOf(readModel(path, options, within),
                               {.grid = options.grid, .isovalue = options.isovalue, .oneOfSeveral = true},
                               within);
}

}  // namespace vdbtools
