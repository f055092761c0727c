#include "vdbtools/solid/labels.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <set>

#include "vdbtools/core/attributes.h"
#include "vdbtools/core/error.h"
#include "vdbtools/core/text.h"

namespace vdbtools {
namespace {

const Buffer<float>& samplesOfLabel(const ImageVolume& image, const ImageSegment& label) {
    return label.layer ? *label.layer : image.values;
}

std::string listOfLabels(const std::vector<ImageSegment>& labels) {
    constexpr size_t kMostListed = 40;
    std::vector<std::string> words;
    for (const ImageSegment& label : std::span(labels).first(std::min(labels.size(), kMostListed)))
        words.push_back(label.name.empty() ? fmt::to_string(label.value)
                                           : fmt::format("'{}' ({})", excerpt(label.name), label.value));
    if (labels.size() > kMostListed) words.push_back(fmt::format("and {} more", labels.size() - kMostListed));
    return labels.empty() ? "none" : fmt::to_string(fmt::join(words, ", "));
}

/// A name counts before a number, since a segment may be named 2.
std::vector<ImageSegment> labelsNamed(const std::vector<ImageSegment>& labels, std::string_view wanted) {
    const std::string name = lowerCase(trim(wanted));
    std::vector<ImageSegment> found;
    std::ranges::copy_if(labels, std::back_inserter(found),
                         [&](const ImageSegment& one) { return lowerCase(trim(one.name)) == name; });
    if (!found.empty()) return found;
    std::ranges::copy_if(labels, std::back_inserter(found),
                         [&](const ImageSegment& one) { return fmt::to_string(one.value) == name; });
    if (found.size() > 1)
        throw BadInput(fmt::format("several layers have a label {}, so give a segment's name: {}", name,
                                   listOfLabels(found)));
    return found;
}

CoordBox extentOfLabel(const ImageVolume& image, const ImageSegment& label) {
    CoordBox all;
    const auto slices = mapChunks<CoordBox>(image.size.z(), 1, [&](Range slice) {
        CoordBox box;
        for (Coord at(0, 0, static_cast<int>(slice.first)); at.y() < image.size.y(); ++at.y()) {
            const std::span row(&samplesOfLabel(image, label)[image.offsetOf(at)], image.size.x());
            const auto first = std::find(row.begin(), row.end(), label.value);
            if (first == row.end()) continue;
            const auto last = std::find(row.rbegin(), row.rend(), label.value).base() - 1;
            for (const auto end : {first, last})
                box.extend(at + Coord(static_cast<int>(end - row.begin()), 0, 0));
        }
        return box;
    });
    for (const CoordBox& box : slices) all.extend(box);
    return all;
}

ImageVolume maskWithin(const ImageVolume& image, std::span<const ImageSegment> labels, const CoordBox& box) {
    ImageVolume mask{box.sizes() + Coord::Ones(),
                     image.indexToWorld * Eigen::Translation3d(box.min().cast<double>()),
                     {},
                     SampleType::UInt8,
                     ImageContent::Labels,
                     image.space,
                     image.unit};
    mask.values.resize(mask.count());
    forEach(mask.size.z(), 1, [&](size_t slice) {
        for (Coord at(0, 0, static_cast<int>(slice)); at.y() < mask.size.y(); ++at.y()) {
            auto row = Eigen::ArrayXf::Map(&mask.values[mask.offsetOf(at)], mask.size.x()).setZero();
            for (const ImageSegment& label : labels) {
                const float* given = &samplesOfLabel(image, label)[image.offsetOf(box.min() + at)];
                row = (Eigen::ArrayXf::Map(given, row.size()) == static_cast<float>(label.value))
                          .select(1, row);
            }
        }
    });
    return mask;
}

struct LabelCrop {
    ImageSegment label;
    CoordBox box;
    ImageVolume image;
};

/// Between two smoothed labels, each takes the side on which its own value is the lower.
void shareBoundary(LabelCrop& one, LabelCrop& other) {
    const CoordBox both = one.box.intersection(other.box);
    if (both.isEmpty() || one.label.layer != other.label.layer) return;
    forEach(both.sizes().z() + 1, 1, [&](size_t slice) {
        for (Coord at = both.min() + Coord(0, 0, static_cast<int>(slice)); at.y() <= both.max().y();
             ++at.y()) {
            for (at.x() = both.min().x(); at.x() <= both.max().x(); ++at.x()) {
                float& own = one.image.values[one.image.offsetOf(at - one.box.min())];
                float& theirs = other.image.values[other.image.offsetOf(at - other.box.min())];
                if (std::min(own, theirs) >= 0) continue;
                own = (own - theirs) / 2;
                theirs = -own;
            }
        }
    });
}

}  // namespace

std::vector<ImageSegment> labelsOf(const ImageVolume& image) {
    constexpr size_t kMostLabels = 10'000;
    constexpr float kGreatestLabel = 0x1p24F;  // Floats hold whole numbers up to here.
    if (!image.segments.empty()) return image.segments;
    std::set<int> values;
    const auto check = [&](bool holds) {
        if (!holds)
            throw BadInput("its values are densities and no labels; --isovalue takes those above a level");
    };
    const auto parts = mapChunks<std::set<int>>(image.count(), 64 * kLightGrain, [&](Range chunk) {
        std::set<int> some;
        float last = 0;
        for (const size_t i : chunk) {
            const float value = image.values[i];
            if (value == std::exchange(last, value) || value == 0 || std::isnan(value)) continue;
            check(value == std::floor(value) && std::abs(value) <= kGreatestLabel &&
                  some.size() <= kMostLabels);
            some.insert(static_cast<int>(value));
        }
        return some;
    });
    for (const std::set<int>& some : parts) values.insert(some.begin(), some.end());
    check(values.size() <= kMostLabels);
    std::vector<ImageSegment> labels(values.size());
    std::ranges::transform(values, labels.begin(), [](int value) { return ImageSegment{value}; });
    return labels;
}

ImageVolume maskOfLabel(const ImageVolume& image, std::string_view wanted) {
    const std::vector<ImageSegment> labels = labelsOf(image);
    // A name may have commas in it.
    std::vector<ImageSegment> chosen = labelsNamed(labels, wanted);
    for (std::string_view rest = chosen.empty() ? wanted : ""; !rest.empty();) {
        const std::string_view one = rest.substr(0, rest.find(','));
        rest.remove_prefix(std::min(rest.size(), one.size() + 1));
        const std::vector<ImageSegment> found = labelsNamed(labels, one);
        if (found.empty())
            throw BadInput(
                fmt::format("it has no label '{}', but {}", excerpt(trim(one)), listOfLabels(labels)));
        chosen.insert(chosen.end(), found.begin(), found.end());
    }
    ImageVolume mask = maskWithin(image, chosen, {Coord::Zero(), image.size - Coord::Ones()});
    if (std::ranges::find(mask.values, 1.0F) == mask.values.end())
        throw EmptyResult(fmt::format("the segment '{}' is empty", excerpt(wanted)));
    return mask;
}

std::vector<LabelSolid> solidsOfLabels(const ImageVolume& image, const ImageSolidOptions& options,
                                       const Context& context) {
    constexpr int kMargin = 5;  // In samples: as far as the smoothing reaches.
    const CoordBox whole(Coord::Zero(), image.size - Coord::Ones());
    std::vector<LabelCrop> crops;
    CoordBox material;
    for (const ImageSegment& label : labelsOf(image)) {
        context.checkCancelled();
        const CoordBox extent = extentOfLabel(image, label);
        if (extent.isEmpty()) {
            context.warn(fmt::format("the segment '{}' is empty", excerpt(label.name)));
            continue;
        }
        material.extend(extent);
        crops.push_back({label,
                         whole.intersection({extent.min().array() - kMargin, extent.max().array() + kMargin}),
                         {}});
    }
    if (crops.empty()) throw EmptyResult("the image has no label but 0");
    const auto maskOf = [&](const LabelCrop& crop) {
        return maskWithin(image, std::span(&crop.label, 1), crop.box);
    };
    for (size_t i = 0; options.smoothMask && i < crops.size(); ++i) {
        crops[i].image = detail::smoothedMask(maskOf(crops[i]), {}, context);
        for (size_t earlier = 0; earlier < i; ++earlier) shareBoundary(crops[earlier], crops[i]);
    }
    const ImageSolidOptions each{.lattice = detail::latticeForImage(image, material, options, context)};
    std::vector<LabelSolid> solids;
    solids.reserve(crops.size());
    for (LabelCrop& crop : crops) {
        const ImageVolume own = options.smoothMask ? std::move(crop.image) : maskOf(crop);
        solids.push_back({crop.label, solidOf(own, each, context)});
    }
    return solids;
}

}  // namespace vdbtools
