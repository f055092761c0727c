#pragma once

#include "vdbtools/field/field.h"
#include "vdbtools/reconstruct/domains.h"

namespace vdbtools::recon {

/// The partition of unity: the weighted mean of the patches that reach a point. Where none does, the value
/// is `farValue` with the sign of the octree's leaf. `farValue` is in the cloud's frame.
FieldPtr blendDomains(Domains domains, const Frame& frame, float farValue);

}  // namespace vdbtools::recon
