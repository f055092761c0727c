#include "vdbtools/core/attributes.h"

#include <array>
#include <cstring>

#include "vdbtools/core/text.h"

namespace vdbtools {
namespace {

constexpr std::array<std::string_view, 10> kNumberTypeNames{
    "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"};

template <class Number>
Number nearestNumber(double value) {
    using Limits = std::numeric_limits<Number>;
    if constexpr (Limits::is_integer) {
        if (std::isnan(value)) return 0;
        if (value >= static_cast<double>(Limits::max())) return Limits::max();
        return static_cast<Number>(std::max(std::round(value), static_cast<double>(Limits::min())));
    }
    return static_cast<Number>(value);
}

std::vector<std::string_view> itemsOfPattern(std::string_view pattern) {
    std::vector<std::string_view> items;
    while (!pattern.empty()) {
        const std::string_view item = pattern.substr(0, pattern.find(','));
        pattern.remove_prefix(std::min(pattern.size(), item.size() + 1));
        if (!trim(item).empty() && trim(item) != "none") items.push_back(trim(item));
    }
    return items;
}

bool matchesItem(std::string_view item, std::string_view name) {
    size_t star = item.find('*');
    if (star == std::string::npos) return item == name;
    if (!name.starts_with(item.substr(0, star))) return false;
    name.remove_prefix(star);
    for (item.remove_prefix(star + 1); (star = item.find('*')) != std::string::npos;
         item.remove_prefix(star + 1)) {
        const size_t found = name.find(item.substr(0, star));
        if (found == std::string::npos) return false;
        name.remove_prefix(found + star);
    }
    return name.ends_with(item);
}

/// Each row of up to three numbers through `change`.
Attribute withRowsChanged(const Attribute& attribute, const std::function<Vec3(const Vec3&)>& change) {
    Attribute changed(attribute.name, attribute.isWhole() ? NumberType::Float : attribute.type(),
                      attribute.width(), attribute.rows());
    changed.onCorners = attribute.onCorners;
    forEach(attribute.rows(), kLightGrain, [&](size_t i) {
        Vec3 value = Vec3::Zero();
        for (int k = 0; k < attribute.width(); ++k) value[k] = attribute.number(i, k);
        value = change(value);
        for (int k = 0; k < attribute.width(); ++k) changed.setNumber(i, k, value[k]);
    });
    return changed;
}

}  // namespace

size_t bytesIn(NumberType type) {
    return withNumberType(type, [](auto zero) { return sizeof zero; });
}

std::string_view nameOfType(NumberType type) {
    return kNumberTypeNames[static_cast<size_t>(type)];
}

std::optional<NumberType> numberTypeNamed(std::string_view name) {
    const auto* found = std::ranges::find(kNumberTypeNames, name);
    if (found == kNumberTypeNames.end()) return std::nullopt;
    return static_cast<NumberType>(found - kNumberTypeNames.begin());
}

Attribute::Attribute(std::string called, NumberType type, int width, size_t rows)
    : name(std::move(called)),
      type_(type),
      width_(width),
      rows_(rows),
      rowBytes_(width * bytesIn(type)),
      bytes_(new char[rows * rowBytes_]) {}

double Attribute::number(size_t i, int component) const {
    return withNumberType(
        type_, [&]<class Number>(Number) { return static_cast<double>(numbers<Number>(i)[component]); });
}

void Attribute::setNumber(size_t i, int component, double value) {
    withNumberType(
        type_, [&]<class Number>(Number) { numbers<Number>(i)[component] = nearestNumber<Number>(value); });
}

std::optional<std::pair<double, double>> Attribute::range() const {
    using Ends = std::pair<double, double>;
    Ends whole(HUGE_VAL, -HUGE_VAL);
    const auto widen = [](Ends& ends, const Ends& by) {
        ends = {std::min(ends.first, by.first), std::max(ends.second, by.second)};
    };
    const auto parts = mapChunks<Ends>(rows_ * width_, kLightGrain, [&](Range chunk) {
        Ends part = whole;
        for (const size_t i : chunk) {
            const double value = number(i / width_, static_cast<int>(i % width_));
            if (std::isfinite(value)) widen(part, {value, value});
        }
        return part;
    });
    for (const Ends& part : parts) widen(whole, part);
    return whole.first <= whole.second ? std::optional(whole) : std::nullopt;
}

Attribute Attribute::picked(const Indices& rows) const {
    Attribute some = blank(rows.size());
    some.onCorners = onCorners;
    forEach(rows.size(), kLightGrain, [&](size_t i) { std::memcpy(some.row(i), row(rows[i]), rowBytes_); });
    if (texturing) {
        some.texturing = std::make_shared<detail::Texturing>(
            detail::Texturing{texturing->places.picked(rows), texturing->textures, texturing->library});
    }
    return some;
}

Attribute Attribute::convertedTo(NumberType type) const {
    if (type == type_) return *this;
    Attribute other(name, type, width_, rows_);
    other.onCorners = onCorners;
    // Doubles would round whole numbers of 64 bits.
    const bool sameBits = isWhole() && other.isWhole() && bytesIn(type) == 8 && bytesIn(type_) == 8;
    forEach(rows_, kLightGrain, [&](size_t i) {
        if (sameBits) std::memcpy(other.row(i), row(i), rowBytes_);
        for (int k = 0; k < width_ && !sameBits; ++k) other.setNumber(i, k, number(i, k));
    });
    return other;
}

const Attribute* findAttribute(const Attributes& attributes, std::string_view name) {
    const auto found = std::ranges::find(attributes, name, &Attribute::name);
    return found == attributes.end() ? nullptr : &*found;
}

std::vector<std::string> namesOf(const Attributes& attributes) {
    std::vector<std::string> names(attributes.size());
    std::ranges::transform(attributes, names.begin(), &Attribute::name);
    return names;
}

bool matchesPattern(std::string_view pattern, std::string_view name) {
    return std::ranges::any_of(itemsOfPattern(pattern),
                               [&](std::string_view item) { return matchesItem(item, name); });
}

std::vector<std::string> namesInPattern(std::string_view pattern) {
    std::vector<std::string> names;
    for (const std::string_view item : itemsOfPattern(pattern)) {
        if (item.find('*') == std::string::npos) names.emplace_back(item);
    }
    return names;
}

Attributes selected(Attributes attributes, std::string_view pattern) {
    std::erase_if(attributes, [&](const Attribute& one) { return !matchesPattern(pattern, one.name); });
    return attributes;
}

Attributes normalsAndRadiiOf(const Points& points) {
    Attributes both;
    if (!points.normals.empty()) both.push_back(Attribute::of<float>("N", points.normals));
    if (!points.radii.empty()) both.push_back(Attribute::of<float>("pscale", points.radii));
    return both;
}

Attributes turned(Attributes attributes, const Eigen::Affine3d& map) {
    const Eigen::Matrix3d linear = map.linear();
    if (linear.isIdentity(0)) return attributes;
    const Eigen::Matrix3d ofNormals = linear.inverse().transpose();
    const double scale = std::cbrt(std::abs(linear.determinant()));
    for (Attribute& one : attributes) {
        if (one.width() == 3 && isVelocity(one.name))
            one = withRowsChanged(one, [&](const Vec3& v) -> Vec3 { return linear * v; });
        if (one.width() == 3 && one.name == "N")
            one = withRowsChanged(one, [&](const Vec3& n) { return (ofNormals * n).normalized(); });
        if (one.width() == 1 && one.name == "pscale")
            one = withRowsChanged(one, [&](const Vec3& radius) -> Vec3 { return scale * radius; });
    }
    return attributes;
}

Vec3f detail::Texture::at(float u, float v) const {
    // A coordinate from 0 to 1 stays within the picture, so that its opposite edge does not bleed in.
    const auto texel = [](float place, int size) {
        if (!(place >= 0 && place <= 1)) place = std::isfinite(place) ? place - std::floor(place) : 0;
        return std::clamp(place * static_cast<float>(size) - 0.5F, 0.0F, static_cast<float>(size - 1));
    };
    const float x = texel(u, width);
    const float y = texel(1 - v, height);
    const int left = static_cast<int>(x);
    const int top = static_cast<int>(y);
    Vec3f colour = Vec3f::Zero();
    for (int corner = 0; corner < 4; ++corner) {
        const int column = left + corner % 2;
        const int line = top + corner / 2;
        const float weight =
            (1 - std::abs(x - static_cast<float>(column))) * (1 - std::abs(y - static_cast<float>(line)));
        const std::uint8_t* pixel =
            &rgb[3 * (static_cast<size_t>(std::min(line, height - 1)) * width + std::min(column, width - 1))];
        colour += weight * Vec3f(pixel[0], pixel[1], pixel[2]);
    }
    return colour / 255;
}

std::optional<Vec3f> detail::Texturing::at(size_t triangle, const Vec3f& weights) const {
    const auto* corners = places.numbers<float>(3 * triangle);
    const Texture& texture = (*textures)[static_cast<size_t>(corners[2])];
    if (texture.rgb.empty()) return std::nullopt;
    return texture.at(weights.dot(Vec3f(corners[0], corners[3], corners[6])),
                      weights.dot(Vec3f(corners[1], corners[4], corners[7])));
}

}  // namespace vdbtools
