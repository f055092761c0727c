// Loads samples into vectors. This header is compiled once for each SIMD target, so its guard toggles.
#if defined(VDBTOOLS_RECONSTRUCT_SAMPLES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef VDBTOOLS_RECONSTRUCT_SAMPLES_INL_H
#undef VDBTOOLS_RECONSTRUCT_SAMPLES_INL_H
#else
#define VDBTOOLS_RECONSTRUCT_SAMPLES_INL_H
#endif

#include "vdbtools/reconstruct/fit.h"
#include "vdbtools/reconstruct/patch-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::recon::HWY_NAMESPACE {

HWY_INLINE Vectors positionsAt(const Samples& samples, size_t first) {
    return load(samples.position[0].data(), samples.position[1].data(), samples.position[2].data(), first);
}

HWY_INLINE Vectors normalsAt(const Samples& samples, size_t first) {
    return load(samples.normal[0].data(), samples.normal[1].data(), samples.normal[2].data(), first);
}

}  // namespace vdbtools::recon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
