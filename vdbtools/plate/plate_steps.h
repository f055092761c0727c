#pragma once

// The steps of preparePlate(), apart from supports.

#include "vdbtools/field/struts.h"
#include "vdbtools/slice/printable.h"

namespace vdbtools::detail {

/// The best turn of a part. `room` is what it must fit in, if it can. One that is not `lifted` on supports
/// stands on the plate.
Eigen::Matrix3d chooseOrientation(const Envelope& part, const std::optional<Vec3>& room, bool lifted,
                                  const Context& context);

struct PlateSpot {
    Eigen::Vector2d middle;  ///< From that of the plate.
    bool quarterTurn;
};

/// Packs rectangles of those sizes round the middle of the plate, `gap` apart.
/// @throws TooLarge if they do not all fit.
std::vector<PlateSpot> arrangeOnPlate(std::span<const Eigen::Vector2d> sizes, const std::optional<Vec3>& room,
                                      double gap);

/// The body, moved. It draws only the part of a frame that it is in.
BodyPtr placedBody(BodyPtr body, const Eigen::Isometry3d& map, const Context& context);

/// Each layer's outline is drawn in by `distanceAt` the height of its middle. What would vanish stays as it
/// is, and so do the bounds.
BodyPtr erodedBody(BodyPtr body, std::function<double(double height)> distanceAt);

/// A hole from the bottom of each suction cup to the nearest open space that is no higher. Small cups and
/// thin walls get narrower ones.
std::vector<Strut> placeVents(Body& part, const Frame& frame, double mostRadius, const Context& context);

}  // namespace vdbtools::detail
