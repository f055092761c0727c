#include "vdbtools/midsurface/spacing.h"

#include "vdbtools/mesh/measure.h"

namespace vdbtools::medial {

Spacing::Spacing(const Part& part, const Walls& walls, bool branches)
    : part_(part),
      walls_(walls),
      perThickness_(branches ? 0.4 : 0.55),
      most_(std::sqrt(measure(part.mesh).area / (branches ? 16000 : 2000))),
      least_(0.25 * (walls.any() ? std::min(most_, perThickness_ * walls.thinnest()) : most_)) {
    Mesh lines{part.mesh.vertices, {}};
    for (const Crease& crease : part.creases) {
        for (const Crease::Edge& edge : crease.edges)
            lines.triangles.emplace_back(edge.tail, edge.head, edge.head);
    }
    if (!lines.triangles.empty()) creases_.emplace(lines);
}

double Spacing::at(const Vec3& point, const Vec3& normal) const {
    const std::optional<Part::Hit> back = part_.backOf(point, normal);
    const double thickness = std::min(walls_.thicknessNear(point), back ? back->distance : part_.size);
    const double spacing = std::clamp(perThickness_ * thickness, least_, most_);
    // The two sides of a slot or a hem must not be taken for one.
    const std::optional<Part::Hit> ahead = part_.entry(point, normal, spacing);
    if (ahead && part_.normals[ahead->triangle].dot(normal) < kOpposedCosine)
        return std::clamp(1.5 * ahead->distance, std::max(least_, spacing / 3), spacing);
    return back && back->distance < 2 * thickness ? widened(spacing, point, normal, *back) : spacing;
}

double Spacing::widened(double spacing, const Vec3& point, const Vec3& normal, const Part::Hit& back) const {
    constexpr double kGrowth = 0.35;
    const double thickness = back.distance;
    double wide = std::min(most_, 25 * thickness);
    if (creases_) wide = kGrowth * creases_->distance(point, wide / kGrowth);
    // On a curved wall, a straight line from the middle comes out after the root of radius times thickness.
    for (const Vec3& way : compassRound(normal)) {
        if (wide <= spacing) return spacing;
        if (const auto hit = part_.exit(point - thickness / 2 * normal, way, wide / kGrowth))
            wide = kGrowth * hit->distance;
    }
    const auto isClear = [&](const Vec3& foot, const Vec3& outward) {
        const double radius = 2.5 * wide;
        return part_.tree.distance(foot + radius * outward, radius) > radius - 0.1 * thickness;
    };
    const Vec3& backNormal = part_.normals[back.triangle];
    while (wide > spacing && !(isClear(point, normal) && isClear(point - thickness * normal, backNormal)))
        wide *= 0.7;
    return std::max(wide, spacing);
}

}  // namespace vdbtools::medial
