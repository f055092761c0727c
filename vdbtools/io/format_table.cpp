#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"
#include "vdbtools/io/formats.h"

namespace vdbtools::detail {

// Each row names the function that its format's file defines. A test that is easy to pass comes late.
#define VDBTOOLS_FORMATS(ROW) \
    ROW(tileIndexFormat)      \
    ROW(nrrdFormat)           \
    ROW(dicomFormat)          \
    ROW(metaImageFormat)      \
    ROW(tiffFormat)           \
    ROW(niftiFormat)          \
    ROW(vtkFormat)            \
    ROW(stepFormat)           \
    ROW(igesFormat)           \
    ROW(gltfFormat)           \
    ROW(jsonFormat)           \
    ROW(swcFormat)            \
    ROW(vdbFormat)            \
    ROW(nanoVdbFormat)        \
    ROW(lasFormat)            \
    ROW(stlFormat)            \
    ROW(threeMfFormat)        \
    ROW(pngFormat)            \
    ROW(plyFormat)            \
    ROW(pcdFormat)            \
    ROW(offFormat)            \
    ROW(objFormat)            \
    ROW(ptxFormat)            \
    ROW(inpFormat)            \
    ROW(bdfFormat)            \
    ROW(vtuFormat)            \
    ROW(vtpFormat)            \
    ROW(usdFormat)            \
    ROW(tableFormat)          \
    ROW(sl1Format)            \
    ROW(gooFormat)            \
    ROW(svxFormat)            \
    ROW(cliFormat)            \
    ROW(svgFormat)

#define VDBTOOLS_DECLARE_FORMAT(function) Format function();
#define VDBTOOLS_CALL_FORMAT(function) function(),

VDBTOOLS_FORMATS(VDBTOOLS_DECLARE_FORMAT)

const std::vector<Format>& formats() {
    static const std::vector<Format> all{VDBTOOLS_FORMATS(VDBTOOLS_CALL_FORMAT)};
    return all;
}

const Format* formatNamedBy(const std::filesystem::path& path) {
    const std::string name = path == "-" ? "-.vdb" : lowerCase(path.filename().string());
    const auto ends = [&](const std::string& extension) {
        return name != extension && name.ends_with(extension);
    };
    const auto found = std::ranges::find_if(
        formats(), [&](const Format& one) { return std::ranges::any_of(one.extensions, ends); });
    return found == formats().end() ? nullptr : &*found;
}

std::vector<std::string> extensionsWhere(const std::function<bool(const Format&)>& test) {
    std::vector<std::string> extensions;
    for (const Format& format : formats()) {
        if (test(format)) std::ranges::copy(format.extensions, std::back_inserter(extensions));
    }
    return extensions;
}

const Format& requireFormat(const std::filesystem::path& path, const std::function<bool(const Format&)>& test,
                            std::string_view what) {
    if (const Format* format = formatNamedBy(path); format != nullptr && test(*format)) return *format;
    throw InvalidArgument(fmt::format("{}: {}'s name must end in one of {}", path.string(), what,
                                      fmt::join(extensionsWhere(test), " ")));
}

}  // namespace vdbtools::detail
