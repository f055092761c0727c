#include "vdbtools/midsurface/shell_warnings.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/text.h"
#include "vdbtools/midsurface/shell_elements.h"

namespace vdbtools::medial {

void warnOfChunks(const std::vector<Bounds>& chunks, const Context& context) {
    constexpr size_t kMostNamed = 5;
    std::vector<std::string> names;
    for (size_t i = 0; i < std::min(chunks.size(), kMostNamed); ++i) {
        const Vec3 centre = chunks[i].center();
        const double size = chunks[i].diagonal().norm();
        const Vec3 shown = (centre.array().abs() < 0.02 * size).select(0, centre);
        names.push_back(fmt::format("{:.3g} across at ({:.6g})", size, fmt::join(shown, ", ")));
    }
    if (chunks.size() > kMostNamed)
        names.push_back(fmt::format("and {} smaller", chunks.size() - kMostNamed));
    if (!names.empty()) {
        context.warn(fmt::format(
            "the shell leaves out {}, too chunky or too slender to be a wall, and solid elements stand for "
            "{}: {}",
            counted(chunks.size(), "region"), chunks.size() == 1 ? "it" : "them", fmt::join(names, "; ")));
    }
}

void detail::warnOfDoubtful(const ShellModel& model, const ShellRepairs& repairs, const Context& context) {
    std::vector<vdbtools::detail::ShellElement> elements = vdbtools::detail::shellElementsOf(model);
    std::erase_if(elements, [](const auto& element) { return !element.doubtful; });
    if (elements.empty()) return;
    context.warn(fmt::format(
        "the set DOUBTFUL has {}, as at ({:.6g}): {} made thinner for the solver's sake, and {} badly shaped",
        counted(elements.size(), "element"), fmt::join(model.mesh.vertices[elements[0].corners[0]], ", "),
        repairs.thinned, elements.size() - repairs.thinned));
}

}  // namespace vdbtools::medial
