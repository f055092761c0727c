#include "vdbtools/field/field.h"
#include "vdbtools/reconstruct/fit.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/reconstruct/samples.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/reconstruct/samples-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::recon::HWY_NAMESPACE {

void gatherSamples(const Cloud& cloud, const Indices& sites, const Patch& patch, float noise,
                   Samples& samples) {
    // Invented sites only sketch the surface: they yield to measured ones, and need not be met closely.
    constexpr float kInventedWeight = 0.1F;
    constexpr float kInventedSlack = 0.1F;
    const size_t count = samples.count = sites.size();
    std::array<float*, 9> arrays{};
    size_t next = 0;
    for (Buffer<float>* array :
         {samples.position.data(), &samples.position[1], &samples.position[2], samples.normal.data(),
          &samples.normal[1], &samples.normal[2], &samples.weight, &samples.slack, &samples.error}) {
        if (array->size() < count + kLanes) array->resize(2 * count + kLanes);
        arrays[next++] = array->data();
        store(splat(0), array->data() + count);
    }
    const auto [x, y, z, nx, ny, nz, weights, slacks, errors] = arrays;
    for (size_t i = 0; i < count; ++i) {
        const Site& site = cloud[sites[i]];
        x[i] = site.position.x();
        y[i] = site.position.y();
        z[i] = site.position.z();
        nx[i] = site.normal.x();
        ny[i] = site.normal.y();
        nz[i] = site.normal.z();
        weights[i] = site.invented ? kInventedWeight * site.area : site.area;
        slacks[i] = site.invented ? kInventedSlack * site.reach : 0;
    }
    const Floats inverse = splat(1 / patch.scale);
    for (size_t i = 0; i < count; i += kLanes) {
        const Vectors p = (load(x, y, z, i) - splat(patch.centre)) * inverse;
        store(p.x, x + i);
        store(p.y, y + i);
        store(p.z, z + i);
        const Floats inner = hn::Max(splat(1) - dot(p, p), splat(1e-3F));
        store(load(weights + i) * (inverse * inner) * (inverse * inner), weights + i);
        store((load(slacks + i) + splat(4.5F * noise)) * inverse, slacks + i);
    }
}

float largestError(const Patch& patch, Samples& samples) {
    Floats largest = splat(0);
    for (size_t i = 0; i < samples.count; i += kLanes) {
        const Vectors p = positionsAt(samples, i);
        Floats error;
        if (patch.basis == Basis::Rbf) {
            error = rbfAt(patch, p);
        } else if (patch.join != Join::None) {
            error = polynomialAt(patch, p);
        } else {
            const Floats upright = dot(normalsAt(samples, i), splat(Vec3f(patch.sheets[0].axes.row(2))));
            error = polynomialAt(patch, p) * hn::Max(upright, splat(0.5F));
        }
        error *= hn::Min(splat(1), splat(2) * hn::ZeroIfNegative(splat(1) - dot(p, p)));
        error = hn::IfThenElseZero(hn::FirstN(kFloats, samples.count - i), error);
        store(error, &samples.error[i]);
        largest = hn::Max(largest, hn::Abs(error) - load(&samples.slack[i]));
    }
    return maxOfLanes(largest);
}

}  // namespace vdbtools::recon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools::recon {
namespace {

/// Noise hides a misfit from any single sample, but not from the mean over a part of the ball.
float largestMeanError(const Samples& samples, float noise) {
    constexpr int kSide = 4;
    constexpr int kParts = kSide * kSide * kSide;
    std::array<float, kParts> sums{};
    std::array<float, kParts> counts{};
    const float measuredSlack = *std::min_element(samples.slack.data(), samples.slack.data() + samples.count);
    for (size_t i = 0; i < samples.count; ++i) {
        if (samples.slack[i] > measuredSlack || measuredSlack > 5 * noise) continue;
        int part = 0;
        for (const Buffer<float>& axis : samples.position)
            part = kSide * part + std::clamp(static_cast<int>(2.4F * axis[i] + 2), 0, kSide - 1);
        sums[part] += samples.error[i];
        counts[part] += 1;
    }
    float largest = 0;
    for (int part = 0; part < kParts; ++part) {
        if (counts[part] > 0)
            largest = std::max(
                largest, (std::abs(sums[part]) - 3.0F * noise * std::sqrt(counts[part])) / counts[part]);
    }
    return largest;
}

}  // namespace

HWY_EXPORT(gatherSamples);
HWY_EXPORT(largestError);

void gatherSamples(const Cloud& cloud, const Indices& sites, const Patch& patch, float noise,
                   Samples& samples) {
    HWY_DYNAMIC_DISPATCH(gatherSamples)(cloud, sites, patch, noise, samples);
}

float measureError(const Patch& patch, float noise, float enough, Samples& samples) {
    const float largest = HWY_DYNAMIC_DISPATCH(largestError)(patch, samples);
    return patch.scale * (noise > 0 && patch.scale * largest <= enough
                              ? std::max(largest, largestMeanError(samples, noise / patch.scale))
                              : largest);
}

}  // namespace vdbtools::recon
#endif
