#include "vdbtools/render/shader.h"

#include <numbers>

#include "vdbtools/render/legend.h"

namespace vdbtools {
namespace {

class Shader {
public:
    /// `shares` are none, or each vertex's place on the legend.
    Shader(const ScreenProjection& projection, const std::vector<Triangle>& triangles, DepthMap map,
           std::vector<float> shares)
        : vertices_(projection.vertices),
          triangles_(triangles),
          shares_(std::move(shares)),
          colours_(projection.colours),
          cut_(projection.cut),
          map_(std::move(map)),
          normals_(smoothNormals()) {
        if (cut_ && shares_.empty()) closeCut();

        // A sunflower spiral, dense near its centre.
        const double radius = 0.04 * std::max(map_.width, map_.height);
        for (size_t i = 0; i < probes_.size(); ++i) {
            const double angle = static_cast<double>(i) * std::numbers::pi * (3 - std::sqrt(5.0));
            const double distance = 2 + radius * std::pow(static_cast<double>(i + 1) / kProbes, 1.5);
            probes_[i] = (distance * Eigen::Vector2d(std::cos(angle), std::sin(angle))).cast<int>();
        }
        reach_ = static_cast<float>(2 * radius);
    }

    /// In linear light.
    Vec3f pixel(int column, int row) const {
        Vec3f sum = Vec3f::Zero();
        float openness = -1;
        for (int i = 0; i < kSamplesEachWay * kSamplesEachWay; ++i) {
            const int x = column * kSamplesEachWay + i % kSamplesEachWay;
            const int y = row * kSamplesEachWay + i / kSamplesEachWay;
            if (map_.triangles[map_.index(x, y)] == DepthMap::kNothing) {
                sum += Vec3f::Ones();
                continue;
            }
            const bool onCut = map_.triangles[map_.index(x, y)] == kOnCut;
            const Vec3f normal = onCut ? Vec3f(cut_->normal()) : normalAt(x, y);
            if (openness < 0) openness = opennessAt(x, y, normal);
            const Vec3f colour = onCut ? Vec3f(0.20F, 0.42F, 0.70F) : Vec3f(0.80F, 0.50F, 0.30F);
            sum += onCut || (shares_.empty() && !colours_) ? shade(colour, normal, openness)
                                                           : paintAt(x, y, normal, openness);
        }
        return sum / (kSamplesEachWay * kSamplesEachWay);
    }

private:
    static constexpr int kProbes = 32;
    static constexpr std::uint32_t kOnCut = DepthMap::kNothing - 1;

    /// A ray that first meets the back of a triangle has come through material at the cut.
    void closeCut() {
        forEach(map_.triangles.size(), kLightGrain, [&](size_t i) {
            if (map_.triangles[i] == DepthMap::kNothing || faceNormal(triangles_[map_.triangles[i]]).z() >= 0)
                return;
            const size_t row = i / map_.width;
            const Vec3f sample(static_cast<float>(i % map_.width), static_cast<float>(row), 0);
            map_.nearness[i] = -cut_->signedDistance(sample) / cut_->normal().z();
            map_.triangles[i] = kOnCut;
        });
    }

    Vec3f faceNormal(const Triangle& t) const {
        // The screen's axes are left-handed.
        return (vertices_[t[2]] - vertices_[t[0]]).cross(vertices_[t[1]] - vertices_[t[0]]);
    }

    /// Zero for a vertex on a crease.
    std::vector<Vec3f> smoothNormals() const {
        std::vector<Vec3f> normals(vertices_.size(), Vec3f::Zero());
        for (const Triangle& triangle : triangles_) {
            const Vec3f normal = faceNormal(triangle);
            for (const std::uint32_t corner : triangle) normals[corner] += normal;
        }
        forEach(normals.size(), kLightGrain, [&](size_t i) { normals[i].normalize(); });
        for (const Triangle& triangle : triangles_) {
            const Vec3f normal = faceNormal(triangle);
            const float least = 0.97F * normal.norm();
            for (const std::uint32_t corner : triangle) {
                if (normals[corner].dot(normal) < least) normals[corner].setZero();
            }
        }
        return normals;
    }

    /// Of a triangle's corners at a sample. They add up to its area.
    Vec3f weightsAt(int x, int y, const Triangle& t) const {
        const Vec3f sample(static_cast<float>(x), static_cast<float>(y), 0);
        Vec3f weights;
        for (int i = 0; i < 3; ++i)
            weights[i] = std::abs(screenArea(sample, vertices_[t[(i + 1) % 3]], vertices_[t[(i + 2) % 3]]));
        return weights;
    }

    /// Its shadows are faint, so that its colours can be read.
    Vec3f paintAt(int x, int y, const Vec3f& normal, float openness) const {
        const std::uint32_t triangle = map_.triangles[map_.index(x, y)];
        const Triangle& t = triangles_[triangle];
        const Vec3f weights = weightsAt(x, y, t).array() + 1e-9F;
        const Vec3f colour =
            shares_.empty()
                ? colours_(triangle, weights / weights.sum())
                : rampColour(weights.dot(Vec3f(shares_[t[0]], shares_[t[1]], shares_[t[2]])) / weights.sum());
        return 0.35F * colour + 0.7F * shade(colour, normal, openness);
    }

    /// Smooth, except at creases, and turned to the viewer.
    Vec3f normalAt(int x, int y) const {
        if (!map_.normals.empty()) return map_.normals[map_.index(x, y)];
        const Triangle& t = triangles_[map_.triangles[map_.index(x, y)]];
        const Vec3f face = faceNormal(t).normalized();
        const Vec3f weights = weightsAt(x, y, t);
        Vec3f normal = 1e-6F * face;
        for (int i = 0; i < 3; ++i) normal += weights[i] * (normals_[t[i]].isZero() ? face : normals_[t[i]]);
        return (face.z() < 0 ? -normal : normal).normalized();
    }

    /// Screen-space ambient occlusion: 1 where nothing nearby rises above the surface's plane.
    float opennessAt(int x, int y, const Vec3f& normal) const {
        const float nearness = map_.nearness[map_.index(x, y)];
        float blocked = 0;
        for (const Eigen::Vector2i& probe : probes_) {
            const int px = std::clamp(x + probe.x(), 0, map_.width - 1);
            const int py = std::clamp(y + probe.y(), 0, map_.height - 1);
            const float rise = std::max(map_.nearness[map_.index(px, py)] - nearness, -reach_);
            const Vec3f offset(static_cast<float>(probe.x()), static_cast<float>(probe.y()), rise);
            const float distance = offset.norm();
            blocked +=
                std::max(0.0F, normal.dot(offset) / distance - 0.1F) * std::max(0.0F, 1 - distance / reach_);
        }
        return std::max(0.15F, 1 - 2.5F * blocked / kProbes);
    }

    static Vec3f shade(const Vec3f& colour, const Vec3f& normal, float openness) {
        const float key = std::max(0.0F, normal.dot(Vec3f(-0.48F, -0.60F, 0.64F)));
        const float fill = std::max(0.0F, normal.dot(Vec3f(0.80F, 0.0F, 0.60F)));
        const float sky = 0.5F - 0.5F * normal.y();
        const Vec3f light =
            0.80F * key * Vec3f::Ones() + (0.16F * fill + 0.12F * sky + 0.04F) * Vec3f(0.8F, 1, 1.4F);
        float gloss = std::max(0.0F, normal.dot(Vec3f(-0.265F, -0.331F, 0.905F)));
        for (int i = 0; i < 5; ++i) gloss *= gloss;
        return openness * (colour.cwiseProduct(light) + Vec3f::Constant(0.12F * gloss));
    }

    const std::vector<Vec3f>& vertices_;
    const std::vector<Triangle>& triangles_;
    std::vector<float> shares_;
    std::function<Vec3f(size_t, const Vec3f&)> colours_;
    std::optional<Eigen::Hyperplane<float, 3>> cut_;
    DepthMap map_;
    std::vector<Vec3f> normals_;
    std::array<Eigen::Vector2i, kProbes> probes_;
    float reach_;
};

}  // namespace

Image shadePicture(const ScreenProjection& projection, const std::vector<Triangle>& triangles, DepthMap map,
                   std::vector<float> legendPlaces, Stage& stage, double share) {
    const Shader shader(projection, triangles, std::move(map), std::move(legendPlaces));
    Image image{projection.width, projection.height, {}};
    image.rgb.resize(size_t{3} * image.width * image.height);
    stage.forChunks(image.height, 8, share, [&](Range rows) {
        std::uint8_t* out = &image.rgb[rows.first * image.width * 3];
        for (const size_t row : rows) {
            for (int column = 0; column < image.width; ++column) {
                const Vec3f colour = shader.pixel(column, static_cast<int>(row));
                for (const float channel : colour) *out++ = toSrgb(channel);
            }
        }
    });
    return image;
}

}  // namespace vdbtools
