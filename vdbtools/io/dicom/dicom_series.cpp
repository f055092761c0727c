// Which of a folder's images belong together.

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <map>
#include <set>

#include "vdbtools/core/text.h"
#include "vdbtools/io/dicom/dicom.h"

namespace vdbtools::detail {
namespace {

struct DicomSeries {
    std::vector<DicomFrame> frames;  ///< Its largest stack of parallel slices.
    size_t others = 0;               ///< Such as scouts.
    std::string key{};               ///< Its number, with a letter if several have that.

    std::string describe() const {
        const DicomFrame& first = frames[0];
        const std::string description = excerpt(first.description.data());
        return fmt::format("{} ({}{}, {} x {} x {})", key, excerpt(first.modality.data()),
                           description.empty() ? "" : " '" + description + "'", first.size[0], first.size[1],
                           frames.size());
    }
};

bool stackTogether(const DicomFrame& one, const DicomFrame& other) {
    constexpr double kRounding = 2e-3;
    const auto near = [](double a, double b) {
        return std::abs(a - b) <= kRounding * std::max(1.0, std::abs(a));
    };
    return one.size == other.size && std::ranges::equal(one.directions, other.directions, near) &&
           near(one.spacing[0], other.spacing[0]) && near(one.spacing[1], other.spacing[1]);
}

DicomSeries largestStackOf(const std::vector<DicomFrame>& frames) {
    std::vector<std::vector<DicomFrame>> stacks;
    for (const DicomFrame& frame : frames) {
        const auto own =
            std::ranges::find_if(stacks, [&](const auto& stack) { return stackTogether(stack[0], frame); });
        (own == stacks.end() ? stacks.emplace_back() : *own).push_back(frame);
    }
    auto& largest = *std::ranges::max_element(stacks, {}, [](const auto& stack) { return stack.size(); });
    const size_t others = frames.size() - largest.size();
    return {std::move(largest), others};
}

std::vector<DicomSeries> seriesAmong(const std::vector<DicomFrame>& frames) {
    constexpr size_t kLetters = 26;
    std::map<double, std::map<DicomFrame::Text, std::vector<DicomFrame>>> byNumber;
    std::set<std::tuple<DicomFrame::Text, DicomFrame::Text, std::uint32_t, std::array<double, 3>, double>>
        seen;
    for (const DicomFrame& frame : frames) {
        // A folder may hold copies of a file.
        if (seen.emplace(frame.seriesUid, frame.instanceUid, frame.frame, frame.position,
                         frame.instanceNumber)
                .second ||
            frame.instanceUid[0] == 0)
            byNumber[frame.seriesNumber][frame.seriesUid].push_back(frame);
    }
    std::vector<DicomSeries> all;
    for (const auto& [number, sameNumber] : byNumber) {
        size_t i = 0;
        for (const auto& entry : sameNumber) {
            const std::string letters(sameNumber.size() > 1 ? 1 + i / kLetters : 0,
                                      static_cast<char>('a' + i % kLetters));
            all.emplace_back(largestStackOf(entry.second)).key = fmt::format("{}{}", number, letters);
            ++i;
        }
    }
    return all;
}

}  // namespace

std::vector<DicomFrame> chooseSeries(const DicomFiles& files, std::string_view wanted,
                                     const Context& context) {
    const std::vector<DicomSeries> all = seriesAmong(files.frames(context));
    std::vector<std::string> list(all.size());
    std::ranges::transform(all, list.begin(), &DicomSeries::describe);
    const std::string name = lowerCase(trim(wanted));
    Indices fitting = indicesWhere(all.size(), [&](size_t i) {
        return name.empty() ? all.size() == 1 || all[i].frames.size() > 1 : name == all[i].key;
    });
    if (fitting.empty() && !name.empty())
        fitting = indicesWhere(all.size(), [&](size_t i) {
            return name == all[i].frames[0].seriesUid.data() ||
                   name == lowerCase(trim(all[i].frames[0].description.data()));
        });
    if (fitting.size() != 1) {
        const std::string cause = name.empty() ? fmt::format("it holds {} series", all.size())
                                  : fitting.empty()
                                      ? fmt::format("it has no series '{}'", excerpt(wanted))
                                      : fmt::format("several of its series are named '{}'", excerpt(wanted));
        files.fail(fmt::format("{}; --series picks one by its number: {}", cause, fmt::join(list, ", ")));
    }
    const DicomSeries& chosen = all[fitting[0]];
    if (name.empty() && all.size() > 1)
        context.note(fmt::format("{}: took series {}, the only volume among {}", files.name.string(),
                                 chosen.key, fmt::join(list, ", ")));
    if (chosen.others > 0)
        files.warn(fmt::format("left out {} of another size or direction than the other {}",
                               counted(chosen.others, "image"), chosen.frames.size()),
                   context);
    return chosen.frames;
}

}  // namespace vdbtools::detail
