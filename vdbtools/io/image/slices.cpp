#include "vdbtools/io/image/slices.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "vdbtools/core/anatomy.h"
#include "vdbtools/core/error.h"
#include "vdbtools/io/image/image_codecs.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools {
namespace {

std::vector<double> describedNumbers(std::string_view description, std::string_view key) {
    std::vector<double> numbers;
    std::string_view words = describedAs(description, key);
    while (const std::optional<double> number = parseNumber(takeWord(words))) numbers.push_back(*number);
    return numbers;
}

/// Returns false if we did not write the pictures, or if they have been cropped or scaled since.
bool restorePlace(std::string_view description, ImageVolume& image) {
    const std::vector<double> transform = describedNumbers(description, "vdbtools_transform");
    const std::vector<double> size{static_cast<double>(image.size.x()), static_cast<double>(image.size.y())};
    if (transform.size() != 12 || describedNumbers(description, "vdbtools_size") != size) return false;
    image.indexToWorld.affine() = Eigen::Matrix<double, 3, 4>(transform.data());
    image.unit = millimetresIn(describedAs(description, "unit")).value_or(1);
    image.space = spaceWithInitials(describedAs(description, "vdbtools_space"));
    return true;
}

/// Undoes the mapping onto 16 bits of values that PNG does not hold.
void restoreValues(std::string_view description, ImageVolume& image) {
    const std::vector<double> line = describedNumbers(description, "vdbtools_values");
    if (line.size() != 2) return;
    forEach(image.count(), kLightGrain,
            [&](size_t i) { image.values[i] = static_cast<float>(line[0] + line[1] * image.values[i]); });
}

/// ImageJ's first four functions are polynomials, from a straight line up. With one it keeps signed samples,
/// as of a CT scan, in unsigned pixels.
void calibrate(std::string_view description, ImageVolume& image, const std::filesystem::path& source) {
    constexpr double kLastPolynomial = 3;
    constexpr double kNoFunction = 20;
    const double function = parseNumber(describedAs(description, "cf")).value_or(kNoFunction);
    if (!description.starts_with("ImageJ=") || function == kNoFunction) return;
    std::vector<double> terms;
    while (const std::optional<double> term =
               parseNumber(describedAs(description, fmt::format("c{}", terms.size()))))
        terms.push_back(*term);
    if (!(function >= 0 && function <= kLastPolynomial) ||
        static_cast<double>(terms.size()) != function + 2) {
        throw BadInput(
            fmt::format("{}: ImageJ's calibration function {} is not read, only polynomials; "
                        "save it with 32 bits, which applies it",
                        source.string(), function));
    }
    forEach(image.count(), kLightGrain, [&](size_t i) {
        double value = 0;
        for (size_t k = terms.size(); k-- > 0;) value = value * image.values[i] + terms[k];
        image.values[i] = static_cast<float>(value);
    });
    if (image.type == SampleType::UInt16) image.type = SampleType::Int16;
}

/// The column, the row and the slice at the origin: ImageJ's, or else the first picture's bottom left.
Vec3 originAmong(std::string_view description, const ImageVolume& image) {
    Vec3 origin(0, image.size.y() - 1, 0);
    for (int axis = 0; axis < 3 && description.starts_with("ImageJ="); ++axis)
        origin[axis] = parseNumber(describedAs(description, fmt::format("{}origin", "xyz"[axis])))
                           .value_or(origin[axis]);
    return origin;
}

Vec3 stepsOrGuess(const Vec3& steps, const std::filesystem::path& source, const Context& context) {
    const auto known = [&](int axis) { return steps[axis] > 0 && std::isfinite(steps[axis]); };
    if (!known(0) || !known(1)) {
        warnOfNoSpacing(source, context);
        return Vec3::Ones();
    }
    if (known(2)) return steps;
    context.warn(
        fmt::format("{}: it does not say how far apart its slices are, so the pixels' {:.6g} was taken; "
                    "--spacing X,Y,Z sets that",
                    source.string(), steps.x()));
    return {steps.x(), steps.y(), steps.x()};
}

}  // namespace

ImageVolume placeSlices(Slices slices, const std::optional<Vec3>& spacing,
                        const std::filesystem::path& source, const Context& context) {
    ImageVolume& image = slices.image;
    if (!restorePlace(slices.description, image)) {
        const Vec3 steps = spacing ? *spacing : stepsOrGuess(slices.steps, source, context);
        image.indexToWorld = Eigen::Scaling(steps.x(), -steps.y(), steps.z()) *
                             Eigen::Translation3d(-originAmong(slices.description, image));
    }
    settleSteps(image, spacing, source);
    restoreValues(slices.description, image);
    calibrate(slices.description, image, source);
    image.content = contentNamed(describedAs(slices.description, "vdbtools_content"));
    return std::move(image);
}

std::string_view describedAs(std::string_view description, std::string_view key) {
    while (!description.empty()) {
        const std::string_view line = takeLine(description);
        if (line.starts_with(key) && line.substr(key.size()).starts_with('='))
            return line.substr(key.size() + 1);
    }
    return {};
}

bool isScreenResolution(double pixelsPerMillimetre) {
    const double perInch = 25.4 * pixelsPerMillimetre;
    return std::abs(perInch - 72) < 0.05 || std::abs(perInch - 96) < 0.05;
}

void PixelFormat::toGrey(const float* pixels, std::span<float> grey) const {
    for (float& value : grey) {
        value = pixels[0];
        // Rec. 601's weights, arranged so that a grey stays exactly as it is.
        if (colour) value += 0.587F * (pixels[1] - pixels[0]) + 0.114F * (pixels[2] - pixels[0]);
        if (opaque > 0) value *= pixels[colour ? 3 : 1] / opaque;
        if (whole && channels > 1) value = std::rint(value);
        pixels += channels;
    }
}

SliceView::SliceView(const ImageVolume& image) : image_(image), indexToWorld_(image.indexToWorld) {
    const Eigen::Matrix3d directions = image.indexToWorld.linear().colwise().normalized();
    const auto fit = [&](const std::array<int, 3>& axes) {
        return std::abs(directions(0, axes[0]) * directions(1, axes[1]) * directions(2, axes[2]));
    };
    std::array axes{0, 1, 2};
    for (std::array other = axes; std::next_permutation(other.begin(), other.end());) {
        if (fit(other) > fit(axes)) axes = other;
    }
    for (int i = 0; i < 3; ++i) {
        Vec3 step = image.indexToWorld.linear().col(axes[i]);
        size_[i] = image.size[axes[i]];
        strides_[i] = static_cast<std::ptrdiff_t>(image.offsetOf(Eigen::Vector3i::Unit(axes[i])));
        if ((step[i] < 0) != (i == 1)) {
            first_ += strides_[i] * (size_[i] - 1);
            indexToWorld_.translation() += step * (size_[i] - 1);
            strides_[i] = -strides_[i];
            step = -step;
        }
        indexToWorld_.linear().col(i) = step;
    }
}

void SliceView::copyRow(int slice, int row, std::span<float> to) const {
    const float* from = image_.values.data() + (first_ + slice * strides_[2] + row * strides_[1]);
    for (int column = 0; column < size_.x(); ++column) to[column] = from[column * strides_[0]];
}

std::string SliceView::describe(int slice) const {
    ImageVolume place{.size = size_, .indexToWorld = indexToWorld_, .values = {}};
    place.unit = image_.unit;
    place.space = image_.space;
    place.content = image_.content;
    return describePlace(place, slice);
}

std::string describePlace(const ImageVolume& image, int slice) {
    // Adding zero turns -0 into 0.
    const Eigen::Matrix<double, 3, 4> matrix =
        (image.indexToWorld * Eigen::Translation3d(0, 0, slice)).affine().array() + 0.0;
    return fmt::format(
        "unit={}\nvdbtools_size={} {}\nvdbtools_transform={}\nvdbtools_space={}\nvdbtools_content={}\n",
        nameOfUnit(image.unit), image.size.x(), image.size.y(),
        fmt::join(matrix.data(), matrix.data() + 12, " "), initialsOf(image.space),
        nameOfContent(image.content));
}

}  // namespace vdbtools
