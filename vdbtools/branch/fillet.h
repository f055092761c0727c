#pragma once

#include "vdbtools/branch/network.h"
#include "vdbtools/branch/spine_kernel.h"

namespace vdbtools {

inline constexpr float kNothingNear = 1e30F;

/// What a junction's ball leaves unreached, on the outside or in the lumen: the closing of its tubes.
///
/// A point that the ball can reach straight from the nearest tube is not in it. Any other is blocked, and has
/// its distance from the balls along the spine.
struct Fillet {
    Vec3 origin;
    double ball = 0;
    double slack = 0;  ///< A ball may sink this far into a tube.
    std::vector<Capsule> capsules{};
    std::vector<LocalStrut> spine{};
    std::vector<std::uint32_t> mouths{};  ///< That cut it.
    bool allBlocked = false;              ///< In the place that it has been narrowed to.

    /// within() leaves the spine here instead, where it is shared and not copied.
    std::shared_ptr<const std::vector<detail::LineBundle>> bundles{};
    std::vector<std::uint32_t> nearBundles{};

    /// None if it changes nothing there.
    std::optional<Fillet> within(const Sphere& place, double band) const;

    /// kNothingNear where a point is not blocked.
    Eigen::ArrayXf values(const Batch& points) const;

    /// Lowers each of `values` to its own.
    void lower(const Batch& points, float* values) const;
};

Fillet filletOf(const TubeNetwork& network, const Junction& junction, WallSide side, double tolerance);

}  // namespace vdbtools
