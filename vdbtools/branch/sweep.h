#pragma once

#include "vdbtools/branch/tubes.h"
#include "vdbtools/field/strut_kernel.h"

namespace vdbtools {

/// A plane across a tube.
struct SweepRing {
    double along;
    Vec3 centre;
    Vec3 tangent;
    Vec3 normal;  ///< Where the turn round the tube begins.

    Vec3 outward(double turns) const;
};

/// A tube, by the length along its path.
class Sweep {
public:
    /// The tube must outlive it.
    explicit Sweep(const Tube& tube);

    double length() const { return marks_.back(); }
    double mark(size_t point) const { return marks_[point]; }
    Vec3 centre(double along) const;
    double radius(double along) const;

    /// Evenly spaced, from `first` to `last`, in rotation-minimising frames. They begin to turn some way
    /// before a bend, so that they do not cross within the wall.
    std::vector<SweepRing> rings(double first, double last, int steps) const;

    /// Where a ray from a ring's centre leaves that stretch of the tube, once that has `grown`.
    Vec3 exit(const SweepRing& ring, const Vec3& direction, double grown) const;

private:
    size_t segmentAt(double along) const;
    Vec3 tangent(double along) const;

    const Tube* tube_;
    std::vector<double> marks_;
    std::vector<Capsule> capsules_;
    double meanRadius_ = 0;
};

/// A normal of one tangent, carried to another by the least rotation.
Vec3 transported(const Vec3& normal, const Vec3& from, const Vec3& to);

/// Its released name. Another header has that name too, which the namespace allows.
inline namespace released_sweep {
using Ring = SweepRing;
}

}  // namespace vdbtools
