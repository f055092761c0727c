#include <numbers>
#include <numeric>

#include "vdbtools/branch/microstructure.h"
#include "vdbtools/branch/sweep.h"

namespace vdbtools {
namespace {

/// A segment's cylindrical cells.
struct SegmentCells {
    Vec3 start;
    Eigen::Matrix3d toLocal;  ///< Its z is along the segment.
    double along;             ///< Of the tube, up to the start.
    CellMapping cells;
    double through;
};

struct SurfaceModel {
    std::shared_ptr<const TubeNetwork> network;
    std::shared_ptr<const SurfaceTable> table;  ///< Of a unit cell.
    WallBand band;
    double half;
    std::optional<double> neck{};
    std::vector<SegmentCells> segments{};
    Vec3 sides = Vec3::Zero();  ///< The mean over the tubes.

    double mixingWidth() const { return std::min(sides.x(), sides.z()) / 2; }
};

void addTubeCells(const Tube& tube, const Vec3& cellSize, double skins, SurfaceModel& model) {
    const double radius =
        std::reduce(tube.radii.begin(), tube.radii.end()) / static_cast<double>(tube.radii.size());
    Vec3 sides = cellSides(tube, radius, cellSize, skins);
    const double thickness = model.band.outer.heightIn(tube.wall) - model.band.inner.heightIn(tube.wall);
    const double through = std::max(1.0, std::round(thickness / sides.y()));
    sides.y() = thickness / through;
    model.sides += sides / static_cast<double>(model.network->tubes.size());
    const CellMapping cells{
        .shape = CellShape::Cylinder,
        .size = Vec3::Constant(sides.z()),
        .around = static_cast<int>(std::round(2 * std::numbers::pi * (radius - tube.wall / 2) / sides.x()))};
    SweepRing ring{};
    for (size_t i = 1; i < tube.path.size(); ++i) {
        const Vec3 step = tube.path[i] - tube.path[i - 1];
        ring.normal =
            i == 1 ? step.unitOrthogonal() : transported(ring.normal, ring.tangent, step.normalized());
        ring.tangent = step.normalized();
        Eigen::Matrix3d axes;
        axes << ring.normal, ring.tangent.cross(ring.normal), ring.tangent;
        model.segments.push_back({tube.path[i - 1], axes.transpose(), ring.along, cells, through});
        ring.along += step.norm();
    }
}

class SurfaceLayer final : public Field {
public:
    SurfaceLayer(std::shared_ptr<const SurfaceModel> model, WallFieldPtr room,
                 std::vector<std::uint32_t> segments)
        : model_(std::move(model)), room_(std::move(room)), segments_(std::move(segments)) {}

    Bounds bounds() const override { return room_->bounds(); }
    bool isDistance() const override { return true; }

    Interval range(const Bounds& box) const override {
        return {room_->range(box).low - model_->half, std::numeric_limits<double>::infinity()};
    }

    FieldPtr narrow(const Bounds& box, double band) const override {
        const auto distanceTo = [&](std::uint32_t i) {
            return model_->network->segments[i].outer.distance(box.center());
        };
        double reach = std::numeric_limits<double>::infinity();
        for (const std::uint32_t i : segments_) reach = std::min(reach, distanceTo(i));
        reach += box.diagonal().norm() + 1.1 * model_->mixingWidth();
        std::vector<std::uint32_t> near;
        std::ranges::copy_if(segments_, std::back_inserter(near),
                             [&](std::uint32_t i) { return distanceTo(i) <= reach; });
        return std::make_shared<SurfaceLayer>(model_, room_->within(box, band + model_->half),
                                              std::move(near));
    }

    void evaluate(const Batch& points, float* values) const override {
        auto all = Eigen::ArrayXf::Map(values, static_cast<Eigen::Index>(points.size));
        Eigen::ArrayXf room(all.size());
        const Eigen::ArrayXf level = levelAt(points, room.data());
        const auto half = static_cast<float>(model_->half);
        // It reaches a little into the layers beside it, to hold on to them.
        room -= half;

        // Distances in the unit cell become true ones through their slope.
        const double nudge = model_->sides.minCoeff() / 100;
        Eigen::ArrayXf slope = Eigen::ArrayXf::Zero(all.size());
        for (int axis = 0; axis < 3; ++axis) {
            Batch moved = points;
            moved.origin[axis] += nudge;
            slope += (levelAt(moved, values) - level).square();
        }
        slope = (slope.sqrt() / static_cast<float>(nudge))
                    .max(static_cast<float>(0.3 / model_->sides.maxCoeff()));
        if (model_->neck) {
            all =
                (level + static_cast<float>(*model_->neck - model_->half / std::cbrt(model_->sides.prod()))) /
                slope;
        } else {
            all = level.abs() / slope - half;
        }
        all = all.max(room);
    }

private:
    /// The distance from the surface, in cells.
    Eigen::ArrayXf levelAt(const Batch& points, float* room) const {
        const auto size = static_cast<Eigen::Index>(points.size);
        WallField::Levels levels;
        room_->sample(points, room, &levels);
        const Eigen::ArrayXf depth =
            (levels.inner / (levels.inner - levels.outer).max(1e-30F)).max(-4.0F).min(5.0F);
        if (segments_.size() == 1) return levelIn(model_->segments[segments_[0]], points, depth);

        Eigen::ArrayXXf distances =
            Eigen::ArrayXXf::Constant(size, std::ssize(segments_), std::numeric_limits<float>::max());
        Eigen::ArrayXf least = distances.col(0);
        for (Eigen::Index k = 0; k < distances.cols(); ++k) {
            const LocalStrut strut = localStrut(model_->network->segments[segments_[k]].outer, points.origin);
            lowerToStruts({&strut, 1}, Vec3f::Zero(), points, &distances(0, k));
            least = least.min(distances.col(k));
        }
        Eigen::ArrayXf sum = Eigen::ArrayXf::Zero(size);
        Eigen::ArrayXf total = sum;
        for (Eigen::Index k = 0; k < distances.cols(); ++k) {
            const Eigen::ArrayXf weight =
                (1 - (distances.col(k) - least) / static_cast<float>(model_->mixingWidth()))
                    .max(0.0F)
                    .square();
            if (weight.maxCoeff() == 0) continue;
            sum += weight * levelIn(model_->segments[segments_[k]], points, depth);
            total += weight;
        }
        return sum / total;
    }

    Eigen::ArrayXf levelIn(const SegmentCells& segment, const Batch& points,
                           const Eigen::ArrayXf& depth) const {
        const auto given = [&](const float* first) { return Eigen::ArrayXf::Map(first, depth.size()); };
        const Eigen::Matrix3f turn = segment.toLocal.cast<float>();
        Eigen::ArrayX3f local(depth.size(), 3);
        for (int axis = 0; axis < 3; ++axis)
            local.col(axis) = turn(axis, 0) * given(points.x) + turn(axis, 1) * given(points.y) +
                              turn(axis, 2) * given(points.z);
        Vec3 origin = segment.toLocal * (points.origin - segment.start);
        origin.z() = std::fmod(origin.z() + segment.along, segment.cells.size.z());
        Eigen::ArrayX3f cell(depth.size(), 3);
        segment.cells.toFirstCell({origin, &local(0, 0), &local(0, 1), &local(0, 2), points.size},
                                  &cell(0, 1), &cell(0, 0), &cell(0, 2));
        cell.col(1) = depth * static_cast<float>(segment.through);
        Eigen::ArrayXf level(depth.size());
        model_->table->distances({Vec3::Zero(), &cell(0, 0), &cell(0, 1), &cell(0, 2), points.size},
                                 level.data());
        return level;
    }

    std::shared_ptr<const SurfaceModel> model_;
    WallFieldPtr room_;
    std::vector<std::uint32_t> segments_;
};

}  // namespace

std::shared_ptr<const SurfaceTable> detail::unitCellOf(const WallLayer& layer, const Context& context) {
    return std::make_shared<SurfaceTable>(layer.tile.value().surface.value(), CellMapping{},
                                          Bounds{Vec3::Zero(), Vec3::Ones()}, context);
}

FieldPtr surfaceLayer(std::shared_ptr<const TubeNetwork> network, const WallField& walls,
                      const WallLayer& layer, const WallBand& band, const Vec3& cellSize, double skins,
                      const Context& context, std::shared_ptr<const SurfaceTable> unitCell) {
    auto model = std::make_shared<SurfaceModel>(
        SurfaceModel{std::move(network), unitCell ? std::move(unitCell) : detail::unitCellOf(layer, context),
                     band, layer.strutRadius.value()});
    if (layer.network) model->neck = model->table->neckRadius();
    for (const Tube& tube : model->network->tubes) addTubeCells(tube, cellSize, skins, *model);
    std::vector<std::uint32_t> all(model->segments.size());
    std::iota(all.begin(), all.end(), 0);
    return std::make_shared<SurfaceLayer>(std::move(model), walls.banded(band), std::move(all));
}

}  // namespace vdbtools
