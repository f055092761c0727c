#include "vdbtools/render/render.h"

#include <numbers>

#include "vdbtools/core/error.h"
#include "vdbtools/render/depth_map.h"

namespace vdbtools {
namespace {

constexpr int kSamples = 2;  ///< For each pixel, along each axis.

/// The area that the mesh would stand on with an axis up.
double footprint(const Mesh& mesh, const Bounds& bounds, int axis) {
    const double floor = bounds.min()[axis] + 0.02 * bounds.sizes()[axis];
    return sumOver(mesh.triangles.size(), 0.0, [&](size_t i) {
        if (mesh.vertices[mesh.triangles[i][0]][axis] > floor) return 0.0;
        const Vec3 normal = mesh.areaNormal(mesh.triangles[i]);
        return -normal[axis] > 0.9 * normal.norm() ? -normal[axis] / 2 : 0.0;
    });
}

/// No format says which way is up. It is z, unless the shape has a base only along y, or has none and is
/// thinnest along z without being a plate.
bool standsAlongY(const Mesh& mesh, const Bounds& bounds) {
    const Vec3 sizes = bounds.sizes();
    const double onY = footprint(mesh, bounds, 1) / (sizes.x() * sizes.z());
    const double onZ = footprint(mesh, bounds, 2) / (sizes.x() * sizes.y());
    if (std::max(onY, onZ) > 0.1) return onY > 2 * onZ;
    const double narrower = sizes.head<2>().minCoeff();
    return sizes.z() < 0.95 * narrower && sizes.z() > 0.3 * narrower;
}

/// The rows are the camera's right, down and backward directions.
Eigen::Matrix3d chooseView(const Mesh& mesh, const Bounds& bounds) {
    const Vec3 sizes = bounds.sizes();
    const bool yUp = standsAlongY(mesh, bounds);
    const Vec3 up = yUp ? Vec3::UnitY() : Vec3::UnitZ();
    Vec3 front = sizes.x() < 0.95 * sizes.y() ? Vec3(Vec3::UnitX()) : Vec3(-Vec3::UnitY());
    if (yUp) front = Vec3::UnitZ();
    const double rise = sizes.dot(up) < 0.3 * std::min(sizes.x(), sizes[yUp ? 2 : 1]) ? 0.9 : 0.4;
    const Vec3 back = (front + 0.55 * up.cross(front) + rise * up).normalized();
    const Vec3 right = up.cross(back).normalized();
    Eigen::Matrix3d view;
    view << right.transpose(), right.cross(back).transpose(), back.transpose();
    return view;
}

/// The mesh in units of samples, framed.
struct Projection {
    std::vector<Vec3f> vertices;
    int width = 0;
    int height = 0;
};

Projection project(const Mesh& mesh, int size) {
    const Bounds bounds = boundsOf(mesh.vertices);
    if (mesh.triangles.empty() || !(bounds.sizes().maxCoeff() > 0))
        throw EmptyResult("there is nothing to draw");
    const Eigen::Matrix3d view = chooseView(mesh, bounds);
    std::vector<Vec3> turned(mesh.vertices.size());
    forEach(turned.size(), kLightGrain,
            [&](size_t i) { turned[i] = view * (mesh.vertices[i] - bounds.center()); });
    const Bounds seen = boundsOf(turned);
    const double longer = seen.sizes().head<2>().maxCoeff();
    const auto pixels = [&](double extent) {
        return static_cast<int>(std::lround(size * std::max(0.6, 0.1 + 0.9 * extent / longer)));
    };
    Projection projection{std::vector<Vec3f>(turned.size()), pixels(seen.sizes().x()),
                          pixels(seen.sizes().y())};
    const Vec3 middle = Vec3(projection.width, projection.height, 0) * kSamples / 2;
    const double scale = 0.9 * size * kSamples / longer;
    forEach(turned.size(), kLightGrain, [&](size_t i) {
        projection.vertices[i] = ((turned[i] - seen.center()) * scale + middle).cast<float>();
    });
    return projection;
}

class Shader {
public:
    Shader(const Projection& projection, const std::vector<Triangle>& triangles)
        : vertices_(projection.vertices),
          triangles_(triangles),
          map_(drawDepth(vertices_, triangles, projection.width * kSamples, projection.height * kSamples)),
          normals_(vertices_.size(), Vec3f::Zero()) {
        for (const Triangle& triangle : triangles) {
            const Vec3f normal = faceNormal(triangle);
            for (const std::uint32_t corner : triangle) normals_[corner] += normal;
        }
        forEach(normals_.size(), kLightGrain, [&](size_t i) { normals_[i].normalize(); });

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
        for (int i = 0; i < kSamples * kSamples; ++i) {
            const int x = column * kSamples + i % kSamples;
            const int y = row * kSamples + i / kSamples;
            if (map_.triangles[map_.index(x, y)] == DepthMap::kNothing) {
                sum += Vec3f::Ones();
                continue;
            }
            const Vec3f normal = normalAt(x, y);
            if (openness < 0) openness = opennessAt(x, y, normal);
            sum += shade(normal, openness);
        }
        return sum / (kSamples * kSamples);
    }

private:
    static constexpr int kProbes = 32;

    Vec3f faceNormal(const Triangle& t) const {
        // The screen's axes are left-handed.
        return (vertices_[t[2]] - vertices_[t[0]]).cross(vertices_[t[1]] - vertices_[t[0]]);
    }

    /// Smooth, except at creases, and turned to the viewer.
    Vec3f normalAt(int x, int y) const {
        const Triangle& t = triangles_[map_.triangles[map_.index(x, y)]];
        const Vec3f face = faceNormal(t).normalized();
        const Vec3f sample(static_cast<float>(x), static_cast<float>(y), 0);
        Vec3f normal = 1e-6F * face;
        for (int i = 0; i < 3; ++i) {
            const float weight =
                std::abs(screenArea(sample, vertices_[t[(i + 1) % 3]], vertices_[t[(i + 2) % 3]]));
            normal += weight * (normals_[t[i]].dot(face) > 0.85F ? normals_[t[i]] : face);
        }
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

    static Vec3f shade(const Vec3f& normal, float openness) {
        const Vec3f clay(0.80F, 0.50F, 0.30F);
        const float key = std::max(0.0F, normal.dot(Vec3f(-0.48F, -0.60F, 0.64F)));
        const float fill = std::max(0.0F, normal.dot(Vec3f(0.80F, 0.0F, 0.60F)));
        const float sky = 0.5F - 0.5F * normal.y();
        const Vec3f light =
            0.80F * key * Vec3f::Ones() + (0.16F * fill + 0.12F * sky + 0.04F) * Vec3f(0.8F, 1, 1.4F);
        float gloss = std::max(0.0F, normal.dot(Vec3f(-0.265F, -0.331F, 0.905F)));
        for (int i = 0; i < 5; ++i) gloss *= gloss;
        return openness * (clay.cwiseProduct(light) + Vec3f::Constant(0.12F * gloss));
    }

    const std::vector<Vec3f>& vertices_;
    const std::vector<Triangle>& triangles_;
    DepthMap map_;
    std::vector<Vec3f> normals_;
    std::array<Eigen::Vector2i, kProbes> probes_;
    float reach_;
};

std::uint8_t toSrgb(float linear) {
    if (linear >= 1) return 255;
    const float encoded =
        linear > 0.0031308F ? 1.055F * std::pow(linear, 1 / 2.4F) - 0.055F : 12.92F * linear;
    return static_cast<std::uint8_t>(std::lround(255 * encoded));
}

}  // namespace

Image render(const Mesh& mesh, const RenderOptions& options, const Context& context) {
    if (options.size < 16 || options.size > 8192)
        throw InvalidArgument("a picture's size must be from 16 to 8192 pixels");
    Stage stage(context, "render");
    context.requireMemory(36.0 * options.size * options.size + 60 * static_cast<double>(mesh.vertices.size()),
                          "the picture");
    const Projection projection = project(mesh, options.size);
    const Shader shader(projection, mesh.triangles);
    Image image{projection.width, projection.height, {}};
    image.rgb.resize(size_t{3} * image.width * image.height);
    stage.forChunks(image.height, 8, 1, [&](Range rows) {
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
