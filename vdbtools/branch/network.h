#pragma once

// How tubes hang together.

#include "vdbtools/branch/tubes.h"
#include "vdbtools/core/sphere_tree.h"
#include "vdbtools/field/strut_kernel.h"

namespace vdbtools {

/// The flat, open end of a hollow tube.
struct Mouth {
    Vec3 centre;
    Vec3 outward;
    double reach;  ///< It cuts no farther than this from its centre.
};

enum WallSide : std::uint8_t { kOutside, kLumen };

/// A straight piece of a tube.
struct TubeSegment {
    Capsule outer;
    double wall;
    std::uint32_t tube;
    std::vector<std::uint32_t> mouths{};     ///< That cut it.
    std::vector<std::uint32_t> junctions{};  ///< Whose ball may touch it.

    Capsule surface(WallSide side) const {
        return {outer.from, outer.axis, outer.length, outer.radius - (side == kLumen ? wall : 0),
                outer.taper};
    }
};

struct TubeEnd {
    std::uint32_t tube;
    bool last;
};

struct Junction {
    Vec3 place;
    double radius;  ///< Of its thickest end.
    std::vector<TubeEnd> ends;
    /// Of its tubes, as far out as a ball that rolls from the junction can touch two of them.
    std::vector<std::uint32_t> segments{};
};

/// Lumens that run into each other away from a junction.
struct LumenCrossing {
    std::array<std::uint32_t, 2> tubes;
    Vec3 position;
};

struct TubeNetwork {
    /// Repeated points go. A tube that ends in another's wall is carried on into its lumen.
    /// @throws BadInput
    explicit TubeNetwork(const Tubes& given, const Context& context = {});

    std::vector<Tube> tubes;
    double blend;
    std::vector<TubeSegment> segments;        ///< Tube by tube.
    std::vector<std::uint32_t> firstSegment;  ///< Of each tube, and one more.
    SphereTree tree;                          ///< Of the segments.
    std::vector<Junction> junctions;
    std::vector<Mouth> mouths;
    std::vector<std::array<bool, 2>> freeEnds;  ///< Of each tube.

    std::uint32_t segmentAt(const TubeEnd& end) const {
        return end.last ? firstSegment[end.tube + 1] - 1 : firstSegment[end.tube];
    }
    const Vec3& placeOf(const TubeEnd& end) const {
        return end.last ? tubes[end.tube].path.back() : tubes[end.tube].path.front();
    }
    double radiusAt(const TubeEnd& end) const {
        return end.last ? tubes[end.tube].radii.back() : tubes[end.tube].radii.front();
    }

    /// At the point that is so many from an end.
    Sphere ballFrom(const TubeEnd& end, size_t steps) const {
        const Tube& tube = tubes[end.tube];
        const size_t i = end.last ? tube.path.size() - 1 - steps : steps;
        return {tube.path[i], tube.radii[i]};
    }
    /// Along the last segment, or along the last radius of the path if that zigzags.
    Vec3 outwardAt(const TubeEnd& end) const;

    /// The segments that an end joins: those that it lies in, unless they lead up to it, or it stands out
    /// from them as a stub.
    std::vector<std::uint32_t> hostsOf(const TubeEnd& end) const;

    /// For each tube, the first of those that it is joined to, however indirectly.
    std::vector<std::uint32_t> trees() const;

    std::vector<LumenCrossing> crossings() const;

private:
    void cutMouth(const TubeEnd& end);
};

/// The least distance between two capsules, which is negative if they overlap. `place` gets where that is.
double gapBetween(const Capsule& a, const Capsule& b, Vec3* place = nullptr);

}  // namespace vdbtools
