#pragma once

#include "vdbtools/field/struts.h"
#include "vdbtools/slice/body.h"

namespace vdbtools {

/// Lengths are in millimetres.
struct SupportOptions {
    double density = 1;    ///< At 1, no place on a level underside is more than 2 mm from a tip.
    double tipSize = 0.4;  ///< The diameter where a support touches the part. Pillars grow with it.
    std::optional<double>
        elevation{};  ///< From the plate to the part's lowest point. By default 5, or more for wide tips.
};

struct Supports {
    std::vector<Strut> struts;
    Mesh raft;
    size_t tips = 0;       ///< That hold the part up. A support that stands on the part has one more.
    size_t pillars = 0;    ///< That stand on the raft.
    size_t unreached = 0;  ///< Places of overhang that no support could get to.
    double tipRadius = 0;
    double partVolume = 0;
    /// Of the islands that are too small for a tip, and are left out. It grows as the layers are drawn.
    std::shared_ptr<double> speckVolume = std::make_shared<double>(0);

    /// A closed shell for each strut, and the raft's.
    Mesh mesh() const;
};

namespace detail {

/// The one that is asked for, or else the usual one.
/// @throws InvalidArgument if it leaves no room for a foot and a tip.
double elevationOf(const SupportOptions& options, const Vec3& pitch);

/// An island is no speck once it has this many cubic millimetres.
inline constexpr double kSpeckVolume = 0.02;

/// For `part` as it is drawn in that frame, whose lowest face is the plate, at z = 0. Supports stay within
/// `room`, and each of the `footprints` gets a raft of its own.
Supports planSupports(Body& part, const Frame& frame, const Bounds& room, std::span<const Bounds> footprints,
                      const SupportOptions& options, const Context& context);

/// Both as one, without the specks. It is to be drawn in order, in the frame that they were planned in.
BodyPtr supportedBody(BodyPtr part, const Supports& supports, const Bounds& limits, const Bounds& bounds);

}  // namespace detail
}  // namespace vdbtools
