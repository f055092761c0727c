#include "vdbtools/field/field.h"
#include "vdbtools/reconstruct/fit.h"

namespace vdbtools::recon {
namespace {

struct Side {
    Buffer<float> weights;
    Vec3f normal = Vec3f::Zero();
    Vec3f centroid = Vec3f::Zero();
    float weight = 0;
    int count = 0;
};

size_t leastAlike(const Samples& samples, const Vec3f& normal) {
    size_t found = 0;
    float least = 2;
    for (size_t i = 0; i < samples.count; ++i) {
        const float cosine = samples.normalOf(i).dot(normal);
        found = cosine < least ? i : found;
        least = std::min(least, cosine);
    }
    return found;
}

/// Parts the samples between the two normals that differ most. Fails unless each side is nearly flat.
bool split(const Samples& samples, std::array<Side, 2>& sides) {
    const Vec3f first = samples.normalOf(leastAlike(samples, samples.normalOf(0)));
    const Vec3f second = samples.normalOf(leastAlike(samples, first));
    if (first.dot(second) > 0.8F) return false;
    for (Side& side : sides) side.weights.assign(samples.count + kBatchPadding, 0.0F);
    for (size_t i = 0; i < samples.count; ++i) {
        const Vec3f normal = samples.normalOf(i);
        if (std::max(normal.dot(first), normal.dot(second)) <
            std::max(0.8F, (1 + first.dot(second)) / 2 + 0.08F))
            return false;
        Side& side = sides[normal.dot(first - second) > 0 ? 0 : 1];
        side.weights[i] = samples.weight[i];
        side.weight += samples.weight[i];
        side.normal += samples.weight[i] * normal;
        side.centroid += samples.weight[i] * samples.positionOf(i);
        ++side.count;
    }
    for (Side& side : sides) {
        side.normal.normalize();
        side.centroid /= side.weight;
    }
    return std::min(sides[0].count, sides[1].count) >= 2;
}

/// Two sheets that face apart never meet, so they would run on past the edge of a plate.
bool isAtEdgeOfWall(const std::array<Side, 2>& sides) {
    const Vec3f middle = (sides[0].weight * sides[0].centroid + sides[1].weight * sides[1].centroid) /
                         (sides[0].weight + sides[1].weight);
    return sides[0].normal.dot(sides[1].normal) < -0.7F && middle.cross(sides[0].normal).norm() > 0.25F;
}

}  // namespace

bool fitPair(const Samples& samples, Patch& patch) {
    // A side may have few samples, so their normals count for much.
    constexpr float kSlopeLength = 0.15F;
    std::array<Side, 2> sides;
    if (!split(samples, sides) || isAtEdgeOfWall(sides)) return false;
    std::array<HeightFunction, 2> sheets;
    for (int i = 0; i < 2; ++i) {
        sheets[i] =
            solveHeight(heightEquations(samples, sides[i].weights, kSlopeLength, true), Basis::Quadratic);
    }
    const bool convex = sheets[0](sides[1].centroid) < 0;
    if (convex != (sheets[1](sides[0].centroid) < 0)) return false;
    patch.basis = Basis::Quadratic;
    patch.join = convex ? Join::Convex : Join::Concave;
    patch.sheets = sheets;
    return true;
}

}  // namespace vdbtools::recon
