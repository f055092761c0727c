#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/print/print_writers.h"

namespace vdbtools {

std::vector<std::string> sliceExtensions() {
    return detail::extensionsWhere(&detail::Format::writeLayers);
}

void requireFormatFor(const std::filesystem::path& path, const Printer& printer) {
    const auto refusal = [&](std::string_view cause) {
        return InvalidArgument(fmt::format("{}: {}", path.string(), cause));
    };
    const std::string extension = extensionOf(path);
    detail::requireFormat(path, &detail::Format::writeLayers, "a print");
    if (extension == ".svx" && printer.pitch().maxCoeff() > 1.00001 * printer.pitch().minCoeff())
        throw refusal("its voxels must be cubes, so the pixel size and the layer height must be equal");
    if (extension == ".goo" && !(printer.isResin() && !printer.portrait && printer.liftDistance > 0))
        throw refusal(
            "it needs one of Elegoo's printers, as in --printer saturn-3, or a printer's file with a "
            "landscape "
            "display and a lift_distance");
    if (extension == ".goo" && printer.platePixels().maxCoeff() > UINT16_MAX)
        throw refusal("it holds at most 65535 pixels along a side");
    if (extension.starts_with(".sl1") && !printer.isResin())
        throw refusal(
            "it is for resin printers with a display; this printer's layers go to a folder, as in -o "
            "slices/");
}

std::unique_ptr<LayerSink> sliceWriter(OutputFile& file, const Printer& printer) {
    requireFormatFor(file.path(), printer);
    return detail::formatNamedBy(file.path())->writeLayers(file);
}

}  // namespace vdbtools
