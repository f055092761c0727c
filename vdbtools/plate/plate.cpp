#include "vdbtools/plate/plate.h"

#include <fmt/format.h>

#include "vdbtools/model/solid.h"
#include "vdbtools/plate/plate_steps.h"
#include "vdbtools/plate/strut_shapes.h"
#include "vdbtools/slice/print_setup.h"

namespace vdbtools {
namespace {

// In millimetres.
constexpr double kGapBetweenParts = 2;
constexpr double kGapBetweenRafts = 6;
constexpr double kRoomForSupports = 8;  ///< Beside the parts, as far as the plate goes.

void checkPlateOptions(const Printable& printable, const Printer& printer, const PlateOptions& options) {
    const Vec3 amounts(options.ventRadius, options.lightBleed, options.elephantFoot);
    if (!amounts.allFinite() || amounts.minCoeff() < 0)
        throw InvalidArgument("a vent's radius and a compensation cannot be negative");
    if (printer.voxelPrint && (options.supports || !amounts.isZero(0)))
        throw InvalidArgument(
            "supports, vents and compensation are for resin printers; a voxel printer jets its own supports");
    if (options.arrange && printable.bodies.size() > 1 && (printable.mixture || printable.paint))
        throw InvalidArgument("parts that are arranged apart cannot share one mixture");
    if (!options.supports) return;
    const Vec3 sizes(options.supports->density, options.supports->tipSize,
                     options.supports->elevation.value_or(1));
    if (!sizes.allFinite() || sizes.minCoeff() <= 0)
        throw InvalidArgument("the supports' density, tip size and elevation must be positive");
}

/// For each part: turned, and then laid on the plate or lifted over it.
std::vector<Eigen::Isometry3d> placementsOf(const std::vector<BodyPtr>& parts, const Printer& printer,
                                            const PlateOptions& options, const Context& context) {
    std::vector<Eigen::Isometry3d> maps(parts.size(), Eigen::Isometry3d::Identity());
    if (!options.moves()) return maps;
    const double elevation = options.supports ? detail::elevationOf(*options.supports, printer.pitch()) : 0;
    std::optional<Vec3> room = printer.buildVolume;
    if (room) room->z() -= elevation;
    std::vector<Eigen::Vector2d> footprints;
    for (size_t i = 0; i < parts.size(); ++i) {
        if (options.orient)
            maps[i].linear() =
                detail::chooseOrientation(parts[i]->envelope(context), room, elevation > 0, context);
        const Bounds box = detail::placedBody(parts[i], maps[i], context)->bounds();
        const Bounds turned(Vec3::Zero(), Vec3(box.sizes().y(), box.sizes().x(), box.sizes().z()));
        const bool fitsTurned = options.arrange && room && (turned.sizes().array() <= room->array()).all();
        const std::string name = parts.size() > 1 ? fmt::format("solid {}", i + 1) : "";
        if (!fitsTurned) detail::withNameInErrors(name, [&] { requireFit(box, printer); });
        if (elevation > 0 && room && box.sizes().z() > room->z())
            throw TooLarge(
                fmt::format("the part is {:.5g} mm tall, and on supports of {:.3g} mm does not fit the "
                            "printer's {:.5g} mm",
                            box.sizes().z(), elevation, room->z() + elevation));
        maps[i].translation() = Vec3(-box.center().x(), -box.center().y(), elevation - box.min().z());
        footprints.emplace_back(box.sizes().head<2>());
    }
    if (!options.arrange) return maps;
    const auto spots =
        detail::arrangeOnPlate(footprints, room, elevation > 0 ? kGapBetweenRafts : kGapBetweenParts);
    for (size_t i = 0; i < parts.size(); ++i) {
        if (spots[i].quarterTurn) maps[i].prerotate(Eigen::Matrix3d({{0, -1, 0}, {1, 0, 0}, {0, 0, 1}}));
        maps[i].translation().head<2>() += spots[i].middle;
    }
    return maps;
}

/// The bodies, and what is mixed into them, go where their placements say.
void place(Plate& plate, const Context& context) {
    Printable& printable = plate.printable;
    for (size_t i = 0; i < printable.bodies.size(); ++i)
        printable.bodies[i] = detail::placedBody(printable.bodies[i], plate.placements[i], context);
    const Eigen::Isometry3d back = plate.placements[0].inverse();
    if (printable.mixture)
        printable.mixture = [own = printable.mixture, back](const Vec3& at) { return own(back * at); };
    if (!printable.paint) return;
    printable.paint->sharesAt = [own = printable.paint->sharesAt, back](std::span<const Vec3> places,
                                                                        const Context& later) {
        std::vector<Vec3> before(places.begin(), places.end());
        for (Vec3& one : before) one = back * one;
        return own(before, later);
    };
}

/// It keeps its bounds, and so its frame.
BodyPtr withHoles(const BodyPtr& body, std::span<const Strut> holes, const Context& context) {
    constexpr int kSides = 48;
    if (holes.empty()) return body;
    const BodyPtr rods = detail::closedMeshBody(std::make_shared<Mesh>(detail::meshOfStruts(holes, kSides)));
    BodyPtr drilled = combine(BooleanOp::Difference,
                              {body, detail::placedBody(rods, Eigen::Isometry3d::Identity(), context)});
    drilled->shareEnvelopeOf(body);
    return drilled;
}

void drillDrains(const Drilling& drilling, bool onPlate, Plate& plate, const Context& context) {
    const Eigen::Isometry3d& map = plate.placements[0];
    BodyPtr& body = plate.printable.bodies[0];
    DrainPose pose{map.linear().row(2)};
    if (onPlate) pose.plate = body->bounds().min().z() - map.translation().z();
    const auto radius = static_cast<float>(drilling.radius);
    for (const Drain& drain : drilling.drains(pose, context))
        plate.drains.push_back({map * drain.start, map * drain.mouth, radius, radius});
    body = withHoles(body, plate.drains, context);
    plate.undrilled = drilling.undrilled;
}

BodyPtr compensated(BodyPtr body, double plateHeight, const Printer& printer, const PlateOptions& options) {
    if (options.lightBleed == 0 && options.elephantFoot == 0) return body;
    return detail::erodedBody(std::move(body), [=](double height) {
        const auto layer = static_cast<int>(std::max(0.0, (height - plateHeight) / printer.layerHeight));
        return options.lightBleed + options.elephantFoot * printer.fadeOf(layer);
    });
}

/// From the plate up, and with the parts in its middle.
Bounds roomForSupports(const Bounds& parts, const Printer& printer) {
    Bounds room = parts;
    Eigen::Array2d half = parts.sizes().head<2>().array() / 2 + kRoomForSupports;
    if (printer.buildVolume) half = half.min(printer.buildVolume->head<2>().array() / 2);
    room.min() << parts.center().head<2>() - half.matrix(), 0;
    room.max().head<2>() = parts.center().head<2>() + half.matrix();
    return room;
}

/// From the plate up. Cups are large, so a mesh may have coarser pixels; a lattice would be made anew for
/// those.
Frame frameForVents(Frame frame, double plateHeight, const Body& part) {
    constexpr double kPixel = 0.1;
    const auto spare = static_cast<int>(std::lround((plateHeight - frame.corner.z()) / frame.pitch.z()));
    frame.corner.z() += spare * frame.pitch.z();
    frame.size.z() -= spare;
    for (int axis = 0; axis < 2 && part.hasRunsAtHand(); ++axis) {
        const int factor = std::max(1, static_cast<int>(kPixel / frame.pitch[axis]));
        frame.pitch[axis] *= factor;
        frame.corner[axis] -= frame.pitch[axis];
        frame.size[axis] = frame.size[axis] / factor + 3;
    }
    return frame;
}

/// The steps that look at the layers, all in the frame that will be printed.
void finishForResin(double ventRadius, const Printer& printer, const PlateOptions& options, Plate& plate,
                    const Context& context) {
    std::vector<Bounds> footprints{plate.bounds};
    if (options.arrange) footprints.clear();
    for (size_t i = 0; options.arrange && i < plate.placements.size(); ++i)
        footprints.push_back(plate.printable.bodies[i]->bounds());
    BodyPtr all = detail::unionOf(plate.printable.bodies);
    const Bounds bounds = options.supports ? roomForSupports(all->bounds(), printer) : all->bounds();
    Bounds limits = all->limits().merged(bounds);
    if (options.supports) limits.min().z() = 0;
    const Frame frame = detail::layOut(bounds, limits, printer).frame;
    if (ventRadius > 0)
        plate.vents =
            detail::placeVents(*all, frameForVents(frame, bounds.min().z(), *all), ventRadius, context);
    all = compensated(withHoles(all, plate.vents, context), bounds.min().z(), printer, options);
    if (options.supports) {
        const Supports& supports = plate.supports.emplace(
            detail::planSupports(*all, frame, bounds, footprints, *options.supports, context));
        detail::warnOfTinyPart(plate.bounds, printer, context);
        plate.bounds.extend(boundsOf(supports.raft.vertices));
        all = detail::supportedBody(all, supports, limits, bounds);
    }
    plate.printable.bodies = {all};
}

}  // namespace

Plate preparePlate(const Printable& printable, const Printer& printer, const PlateOptions& options,
                   const Context& context) {
    printer.validate();
    checkPlateOptions(printable, printer, options);
    Plate plate{
        printable,
        placementsOf(options.arrange ? printable.bodies : std::vector{detail::unionOf(printable.bodies)},
                     printer, options, context),
        {}};
    plate.placements.resize(printable.bodies.size(), Eigen::Isometry3d(plate.placements[0]));
    if (options.moves()) place(plate, context);
    plate.bounds = plate.printable.bounds();
    double ventRadius = options.ventRadius;
    if (const std::optional<Drilling> drilling = std::exchange(plate.printable.drilling, {})) {
        drillDrains(*drilling, !printer.voxelPrint && !options.supports, plate, context);
        if (drilling->vents && ventRadius == 0) ventRadius = drilling->radius;
    }
    const bool looksAtLayers =
        options.supports || ventRadius > 0 || options.lightBleed > 0 || options.elephantFoot > 0;
    if (looksAtLayers && !printer.voxelPrint) finishForResin(ventRadius, printer, options, plate, context);
    return plate;
}

}  // namespace vdbtools
