#include "vdbtools/solid/image_field.h"

namespace vdbtools {
namespace {

/// A value that is on neither side would count as inside.
constexpr float kLeastSigned = 1e-12F;

/// Indices are rounded to this many binary places. A voxel that lies on a sample then reads that one alone,
/// and one midway between two sees no rounding noise.
constexpr int kIndexPlaces = 12;

}  // namespace

MaterialPyramid::Layer::Layer(const Coord& samples, int bits)
    : shift(bits),
      size(samples.unaryExpr([&](int count) { return ((count - 1) >> bits) + 1; })),
      flags(slot(0, 0, size.z())) {}

MaterialPyramid::MaterialPyramid(const ImageVolume& image, const ImageLevel& level) {
    addFinestLayer(image, level);
    while (layers_.back().size.maxCoeff() > 1) {
        const Layer& fine = layers_.back();
        Layer coarse(image.size, fine.shift + 1);
        for (int z = 0; z < fine.size.z(); ++z) {
            for (int y = 0; y < fine.size.y(); ++y) {
                for (int x = 0; x < fine.size.x(); ++x)
                    coarse.flags[coarse.slot(x / 2, y / 2, z / 2)] |= fine.flags[fine.slot(x, y, z)];
            }
        }
        layers_.push_back(std::move(coarse));
    }
}

void MaterialPyramid::addFinestLayer(const ImageVolume& image, const ImageLevel& level) {
    Layer& layer = layers_.emplace_back(image.size, 2);
    const int width = image.size.x();
    using Found = std::pair<CoordBox, size_t>;
    const std::vector<Found> slabs = mapChunks<Found>(image.size.z(), 4, [&](Range slab) {
        Found found;
        // A whole number of bricks long; the surplus has no flags.
        std::vector<std::uint8_t> row(size_t{4} * layer.size.x());
        for (auto z = static_cast<int>(slab.first); z < static_cast<int>(slab.last); ++z) {
            for (int y = 0; y < image.size.y(); ++y) {
                const float* values = &image.values[image.offsetOf({0, y, z})];
                std::transform(values, values + width, row.begin(),
                               [level](float value) { return level.isMaterial(value) ? kMaterial : kEmpty; });
                std::uint8_t* bricks = &layer.flags[layer.slot(0, y / 4, z / 4)];
                for (size_t x = 0; x < row.size(); x += 4)
                    bricks[x / 4] |= row[x] | row[x + 1] | row[x + 2] | row[x + 3];
                const auto first = std::find(row.begin(), row.end(), kMaterial);
                if (first == row.end()) continue;
                const auto last = std::find(row.rbegin(), row.rend(), kMaterial).base();
                found.first.extend(Coord(static_cast<int>(first - row.begin()), y, z));
                found.first.extend(Coord(static_cast<int>(last - row.begin()) - 1, y, z));
                found.second += std::count(first, last, kMaterial);
            }
        }
        return found;
    });
    for (const auto& [box, count] : slabs) {
        extent_.extend(box);
        count_ += count;
    }
}

std::uint8_t MaterialPyramid::contentOf(const CoordBox& samples) const {
    constexpr int kMostBricksAcross = 6;
    const Layer* layer = layers_.data();
    while (samples.sizes().maxCoeff() >> layer->shift > kMostBricksAcross) ++layer;
    const auto brick = [&](int index) { return index >> layer->shift; };
    std::uint8_t content = 0;
    for (int z = brick(samples.min().z()); z <= brick(samples.max().z()); ++z) {
        for (int y = brick(samples.min().y()); y <= brick(samples.max().y()); ++y) {
            for (int x = brick(samples.min().x()); x <= brick(samples.max().x()); ++x)
                content |= layer->flags[layer->slot(x, y, z)];
        }
    }
    return content;
}

ImageField::ImageField(const ImageVolume& image, const ImageLevel& level, const MaterialPyramid& pyramid,
                       double voxelSize, const Vec3& shift)
    : image_(image),
      level_(level),
      pyramid_(pyramid),
      worldToIndex_((Eigen::Translation3d(shift) * image.indexToWorld).inverse()),
      scale_((level.below ? 1 : -1) /
             std::max(std::abs(level.greatest - level.isovalue), std::abs(level.least - level.isovalue))) {
    constexpr double kMostTaps = 4;
    const Eigen::Array3d span = voxelSize / image.steps().array();
    const Eigen::Array3d counts = span.round().max(1).min(kMostTaps);
    reach_ = span * (0.5 - 0.5 / counts);
    for (int z = 0; z < counts.z(); ++z) {
        for (int y = 0; y < counts.y(); ++y) {
            for (int x = 0; x < counts.x(); ++x)
                taps_.emplace_back(span / counts * Eigen::Array3d(x, y, z) - reach_.array());
        }
    }
}

Bounds ImageField::bounds() const {
    const Vec3 margin = reach_.array() + 1;
    const Bounds extent = pyramid_.extent().cast<double>();
    return Bounds(extent.min() - margin, extent.max() + margin).transformed(worldToIndex_.inverse());
}

Interval ImageField::range(const Bounds& box) const {
    const Bounds indices = box.transformed(worldToIndex_);
    const Bounds touched((indices.min() - reach_).array().floor(), (indices.max() + reach_).array().ceil());
    const Bounds all(Vec3::Zero(), image_.size.cast<double>().array() - 1);
    std::uint8_t content = all.contains(touched) ? 0 : MaterialPyramid::kEmpty;
    if (all.intersects(touched)) content |= pyramid_.contentOf(all.intersection(touched).cast<int>());
    return {(content & MaterialPyramid::kMaterial) != 0 ? -2 : kLeastSigned / 2,
            (content & MaterialPyramid::kEmpty) != 0 ? 2 : -kLeastSigned / 2};
}

inline float ImageField::signedValue(float value) const {
    const float size = level_.discrete
                           ? 1
                           : std::clamp(static_cast<float>(std::abs((value - level_.isovalue) * scale_)),
                                        kLeastSigned, 1.0F);
    return level_.isMaterial(value) ? -size : size;
}

/// What is beyond the border, or NaN, mirrors the sample beside it, so that the surface lies midway.
float ImageField::sampleAt(const Coord& index) const {
    const auto clamped = [&](const Coord& at) -> Coord {
        return at.cwiseMax(0).cwiseMin(image_.size - Coord::Ones());
    };
    const Coord nearest = clamped(index);
    const float value = image_.at(nearest);
    if (!std::isnan(value)) return nearest == index ? signedValue(value) : std::abs(signedValue(value));
    float least = 1;
    for (int side = 0; side < 6; ++side) {
        const float beside = image_.at(clamped(nearest + (side < 3 ? 1 : -1) * Coord::Unit(side % 3)));
        if (!std::isnan(beside)) least = std::min(least, signedValue(beside));
    }
    return std::abs(least);
}

float ImageField::interpolate(const Vec3& index) const {
    constexpr int kOne = 1 << kIndexPlaces;
    Coord first;
    Coord more;
    std::array<std::array<float, 2>, 3> weights{};
    for (int axis = 0; axis < 3; ++axis) {
        const std::int64_t fixed =
            std::llrint(std::clamp(index[axis], -1.0, static_cast<double>(image_.size[axis])) * kOne);
        const float fraction = static_cast<float>(fixed & (kOne - 1)) / kOne;
        first[axis] = static_cast<int>(fixed >> kIndexPlaces);
        more[axis] = fraction > 0 ? 1 : 0;
        weights[axis] = {1 - fraction, fraction};
    }
    const bool within = (first.array() >= 0).all() && ((first + more).array() < image_.size.array()).all();
    float sum = 0;
    for (int z = 0; z <= more.z(); ++z) {
        for (int y = 0; y <= more.y(); ++y) {
            for (int x = 0; x <= more.x(); ++x) {
                const Coord at = first + Coord(x, y, z);
                const float value = within ? image_.at(at) : std::numeric_limits<float>::quiet_NaN();
                sum += weights[0][x] * weights[1][y] * weights[2][z] *
                       (std::isnan(value) ? sampleAt(at) : signedValue(value));
            }
        }
    }
    return sum;
}

void ImageField::evaluate(const Batch& points, float* values) const {
    const Vec3 origin = worldToIndex_ * points.origin;
    for (size_t i = 0; i < points.size; ++i) {
        const Vec3 index = origin + worldToIndex_.linear() * Vec3(points.x[i], points.y[i], points.z[i]);
        float sum = 0;
        for (const Vec3& tap : taps_) sum += interpolate(index + tap);
        values[i] = sum / static_cast<float>(taps_.size());
    }
}

}  // namespace vdbtools
