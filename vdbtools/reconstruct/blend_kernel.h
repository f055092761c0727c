#pragma once

#include "vdbtools/field/field.h"
#include "vdbtools/reconstruct/domains.h"

namespace vdbtools::recon {

/// The part of a blend that matters in some box.
struct BlendView {
    const Domains& domains;
    const Indices& patches;
    const Indices& inside;
    const Frame& frame;
    float farValue;
};

void evaluateBlend(const BlendView& view, const Batch& points, float* values);

/// An RBF's values in a ball, in its own units. A strict bound would be useless, because its weights are
/// large and cancel. This one comes from samples, with a wide margin.
Interval rbfRange(const Patch& patch, const Vec3f& centre, float radius);

}  // namespace vdbtools::recon
