#include "vdbtools/field/moved_field.h"

#include "vdbtools/grid/lattice.h"

namespace vdbtools::detail {
namespace {

class RigidlyMovedField final : public Field {
public:
    RigidlyMovedField(const Eigen::Isometry3d& toField, FieldPtr field)
        : toField_(toField),
          field_(std::move(field)),
          turned_(toField.linear() != Eigen::Matrix3d::Identity()) {}

    Bounds bounds() const override { return field_->bounds().transformed(toField_.inverse()); }
    bool isDistance() const override { return field_->isDistance(); }
    Interval range(const Bounds& box) const override { return field_->range(box.transformed(toField_)); }

    FieldPtr narrow(const Bounds& box, double band) const override {
        FieldPtr narrowed = field_->narrow(box.transformed(toField_), band);
        return narrowed ? std::make_shared<RigidlyMovedField>(toField_, std::move(narrowed)) : nullptr;
    }

    void evaluate(const Batch& points, float* values) const override {
        Batch moved = points;
        moved.origin = toField_ * points.origin;
        if (!turned_) return field_->evaluate(moved, values);
        const Eigen::Matrix3f turn = toField_.linear().cast<float>();
        alignas(32) std::array<std::array<float, kLeafVoxels>, 3> offsets;
        for (size_t first = 0; first < points.size; first += kLeafVoxels) {
            const size_t count = std::min<size_t>(kLeafVoxels, points.size - first);
            for (int axis = 0; axis < 3; ++axis) {
                const Vec3f row = turn.row(axis);
                for (size_t i = 0; i < count; ++i)
                    offsets[axis][i] = row.x() * points.x[first + i] + row.y() * points.y[first + i] +
                                       row.z() * points.z[first + i];
            }
            field_->evaluate({moved.origin, offsets[0].data(), offsets[1].data(), offsets[2].data(), count, 0,
                              false, std::max(points.leafStep, points.turnedLeafStep)},
                             values + first);
        }
    }

private:
    Eigen::Isometry3d toField_;
    FieldPtr field_;
    bool turned_;
};

}  // namespace

FieldPtr seenFrom(const Eigen::Isometry3d& toField, FieldPtr field) {
    if (toField.matrix() == Eigen::Matrix4d::Identity()) return field;
    return std::make_shared<RigidlyMovedField>(toField, std::move(field));
}

}  // namespace vdbtools::detail
