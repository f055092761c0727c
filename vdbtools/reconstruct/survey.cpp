#include "vdbtools/reconstruct/survey.h"

#include <numbers>

#include "vdbtools/reconstruct/local_surface.h"
#include "vdbtools/reconstruct/search.h"

namespace vdbtools::recon {
namespace {

constexpr size_t kFewestNeighbours = 24;
constexpr size_t kMostNeighbours = 3072;

/// Medians over the probes, at one size of neighbourhood.
struct Scale {
    float radius;
    float residual;
    float breadth;  ///< The lesser spread within the plane over the greater.
    float ceiling;  ///< On the noise, from tests that creases and thin walls do not disturb.

    bool isLinear() const { return breadth < 0.4F; }
    bool looksLikeSurface(float noise) const { return noise < 0.13F * radius && !isLinear(); }
};

/// The median of this is at least the deviation of Gaussian noise, and near zero without any.
float noiseCeiling(const Cloud& cloud, const Site& site, Neighbours neighbours) {
    const float bySheet = 4 * findSheet(cloud, site.position, neighbours).thickness;
    const Site& nearest = cloud[neighbours[0].index];
    if (site.normal.dot(nearest.normal) < 0.5F) return bySheet;
    const float step = std::abs((site.normal + nearest.normal).dot(nearest.position - site.position)) / 2;
    // The nearest point is chosen partly for its small step, which matters unless the step is tiny anyway.
    const float bias = 20 * step / std::sqrt(neighbours[kNeighbours - 1].square);
    return std::min(2 * bySheet, std::min(4.0F, 1.1F + 2 * bias) * step);
}

Scale measureScale(const Cloud& cloud, size_t neighbours) {
    const Indices probes = cloud.probes(std::max<size_t>(100, 24000 / neighbours));
    std::array<std::vector<float>, 4> values;
    values.fill(std::vector<float>(probes.size()));
    forChunks(probes.size(), 16, [&](Range chunk) {
        std::vector<Neighbour> found;
        for (const size_t i : chunk) {
            const Vec3f& position = cloud[probes[i]].position;
            findNearest(cloud, position, neighbours + 1, found);
            const Paraboloid fit(cloud, found);
            values[0][i] = std::sqrt(found.back().square);
            values[1][i] = fit.residual();
            values[2][i] = fit.plane().spread[1] / std::max(fit.plane().spread[2], 1e-12F);
            values[3][i] = noiseCeiling(cloud, cloud[probes[i]], Neighbours(found).subspan(1));
        }
    });
    return {median(values[0]), median(values[1]), median(values[2]), median(values[3])};
}

/// The step that all coordinates are rounded to, or zero. The terraces that rounding leaves are exactly
/// flat, so they would pass for a surface without noise.
float roundingStep(const Cloud& cloud) {
    constexpr float kFloatError = 1e-6F;
    std::array<std::vector<float>, 3> gaps;
    std::vector<Neighbour> found;
    for (const std::uint32_t i : cloud.probes(100)) {
        findNearest(cloud, cloud[i].position, kNeighbours, found);
        for (const Neighbour& other : found) {
            const Vec3f offset = (cloud[other.index].position - cloud[i].position).cwiseAbs();
            for (int axis = 0; axis < 3; ++axis) {
                if (offset[axis] > kFloatError) gaps[axis].push_back(offset[axis]);
            }
        }
    }
    float least = 1;
    for (const std::vector<float>& axis : gaps) {
        if (axis.empty()) return 0;
        const float step = quantile(axis, 0.01);
        const auto isMultiple = [&](float gap) { return std::abs(std::remainder(gap, step)) < 0.1F * step; };
        if (10 * std::ranges::count_if(axis, isMultiple) < 9 * std::ssize(axis)) return 0;
        least = std::min(least, step);
    }
    return least;
}

Survey surveyAt(const Scale& scale, float noise, size_t neighbours, bool linear = false) {
    return {noise, scale.radius * std::sqrt(std::numbers::pi_v<float> / static_cast<float>(neighbours)),
            neighbours, linear};
}

/// The site, moved onto a surface through the largest neighbourhood that one fits.
Site denoised(const Cloud& cloud, Site site, std::vector<Neighbour>& found, float noise) {
    constexpr size_t kFewest = 16;
    std::erase_if(found,
                  [&](const Neighbour& other) { return cloud[other.index].normal.dot(site.normal) < 0; });
    if (found.size() < kFewest) return site;
    Paraboloid fit(cloud, found);
    while (fit.residual() > 1.3F * noise && found.size() >= 2 * kFewest &&
           fit.plane().spread[1] > 3 * noise) {
        found.resize(found.size() / 2);
        const Paraboloid smaller(cloud, found);
        if (smaller.plane().spread[1] < 0.4F * smaller.plane().spread[2]) break;
        fit = smaller;
    }
    // Outliers stay where they are, to be found later.
    const Vec3f projected = fit.project(site.position);
    if ((projected - site.position).norm() > 5 * noise) return site;
    Vec3f normal = site.normal;
    for (const Neighbour& other : Neighbours(found).first(found.size() / 8))
        normal += cloud[other.index].normal;
    return {projected, normal.normalized(), 0, 0, false};
}

/// Unlike one in a haze of strays, or a stray beside a denser surface.
bool liesOnSurface(const Cloud& cloud, const Site& site, std::vector<Neighbour>& found) {
    findNearest(cloud, site.position, kNeighbours, found);
    const Plane plane = fitPlane(cloud, found);
    return plane.spread[0] < 0.4F * plane.spread[1] &&
           std::abs(plane.normal().dot(site.position - plane.centre)) < 0.6F * plane.spread[1];
}

}  // namespace

Survey surveyCloud(const Cloud& cloud) {
    const Scale finest = measureScale(cloud, kFewestNeighbours);
    // Noise leaves the same residual in a larger neighbourhood, but the shape's own detail a greater one.
    const Scale next = measureScale(cloud, 2 * kFewestNeighbours);
    const float noiseShare =
        std::clamp((1.6F - next.residual / std::max(finest.residual, 1e-12F)) / 0.3F, 0.25F, 1.0F);
    float finestNoise = std::min(noiseShare * finest.residual, finest.ceiling);
    // Rounding errs by 0.29 of a step. Exact points of a lattice leave far less on a box, and far more on a
    // thin plate.
    const float step = roundingStep(cloud);
    const bool coarse = step > 0.12F * finest.radius;
    if (coarse && finest.residual > 0.12F * step && finest.residual < 0.45F * step && cloud.size() > 1000) {
        Survey survey = surveyAt(next, std::max(next.residual, 0.29F * step), 2 * kFewestNeighbours);
        survey.terraced = true;
        return survey;
    }
    if (!coarse) finestNoise = std::max(finestNoise, std::min(0.29F * step, finest.residual));
    Survey plain = surveyAt(finest, finestNoise, kFewestNeighbours);
    if (finest.looksLikeSurface(finestNoise)) return plain;
    bool linear = finest.isLinear();
    for (size_t count = 2 * kFewestNeighbours; count <= std::min(kMostNeighbours, cloud.size() / 20);
         count *= 2) {
        const Scale scale = count == 2 * kFewestNeighbours ? next : measureScale(cloud, count);
        if (scale.looksLikeSurface(scale.residual)) return surveyAt(scale, scale.residual, count, linear);
        linear = scale.isLinear();
    }
    plain.formless = plain.noise > 0.75F * plain.spacing;
    return plain;
}

bool fillsLattice(const Cloud& cloud) {
    constexpr size_t kEnoughForUnequalSteps = 80;
    const Indices probes = cloud.probes(64);
    std::vector<Neighbour> found;
    const auto isEnclosed = [&](std::uint32_t probe) {
        findNearest(cloud, cloud[probe].position, kEnoughForUnequalSteps, found);
        Eigen::Array<float, 3, 2> steps = Eigen::Array<float, 3, 2>::Zero();
        for (const Neighbour& other : found) {
            const Vec3f offset = cloud[other.index].position - cloud[probe].position;
            int axis = 0;
            const float along = offset.cwiseAbs().maxCoeff(&axis);
            float& step = steps(axis, offset[axis] > 0 ? 1 : 0);
            if (step == 0 && offset.cwiseAbs().sum() < 1.02F * along) step = along;
        }
        return ((steps.col(0) - steps.col(1)).abs() < 0.02F * steps.col(0)).all();
    };
    return 3 * std::ranges::count_if(probes, isEnclosed) > std::ssize(probes);
}

bool needsConsolidating(const Survey& survey, bool hasNormals) {
    return survey.terraced || survey.neighbours > kFewestNeighbours * (hasNormals && !survey.linear ? 4 : 1);
}

Cloud consolidate(const Cloud& cloud, Survey& survey, const Context& context) {
    Stage stage(context, "denoise");
    const size_t neighbours = survey.neighbours;
    const size_t stride = neighbours / (survey.linear ? 12 : 24);
    const size_t usual = survey.linear ? 2 * neighbours : 3 * neighbours / 4;
    const float usualSquare =
        survey.spacing * survey.spacing * static_cast<float>(usual) / std::numbers::pi_v<float>;
    const size_t runs = cloud.size() / stride;
    const Sites sites = concatenate(mapChunks<Sites>(runs, 256, [&](Range chunk) {
        Sites made;
        std::vector<Neighbour> found;
        for (const size_t run : chunk) {
            findNearest(cloud, cloud[run * stride].position, usual, found);
            // Where the scan is far sparser than usual, fewer points make up the same patch.
            const size_t kept =
                std::clamp(found.back().square / (4 * usualSquare), 1.0F, static_cast<float>(stride));
            for (size_t k = 0; k < kept; ++k) {
                const Site& site = cloud[run * stride + k * stride / kept];
                if (k > 0 && !liesOnSurface(cloud, site, found)) continue;
                if (kept > 1) findNearest(cloud, site.position, kept < stride ? usual / kept : 1, found);
                made.push_back(denoised(cloud, site, found, survey.noise));
            }
        }
        stage.advance(static_cast<double>(chunk.size()) / static_cast<double>(runs));
        return made;
    }));
    survey.noise *= 3.5F / std::sqrt(static_cast<float>(neighbours));
    survey.spacing *= std::sqrt(static_cast<float>(stride));
    survey.neighbours = kFewestNeighbours;
    return Cloud(sortAlongCurve(sites));
}

}  // namespace vdbtools::recon
