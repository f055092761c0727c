#include "vdbtools/grid/derive.h"

#include <fmt/format.h>

#include "vdbtools/core/error.h"
#include "vdbtools/grid/volume.h"

namespace vdbtools {
namespace {

using Eigen::Matrix3d;

/// A leaf and two layers round it. A voxel is known if its value means something.
template <class Value>
class Stencil {
public:
    static constexpr int kSide = kLeafSize + 4;
    static constexpr std::array<int, 3> kStride{kSide * kSide, kSide, 1};

    static int slotOf(const Coord& offset) {
        return ((offset.x() + 2) * kSide + offset.y() + 2) * kSide + offset.z() + 2;
    }

    Stencil(const Volume<Value>& volume, const Coord& origin) {
        const CoordBox whole(Coord::Constant(-2), Coord::Constant(kLeafSize + 1));
        const bool fog = volume.gridClass() == GridClass::Fog;
        // Values as large as a level set's background have been clamped, active or not.
        float limit = std::numeric_limits<float>::infinity();
        if (volume.gridClass() == GridClass::LevelSet && magnitude(volume.background()) > 0)
            limit = magnitude(volume.background());
        for (int i = 0; i < 27; ++i) {
            const VolumeBlock<Value> block = volume.block(origin + kLeafSize * neighbourStep(i));
            const CoordBox part = whole.intersection(cubeAt(kLeafSize * neighbourStep(i), kLeafSize));
            for (int x = part.min().x(); x <= part.max().x(); ++x) {
                for (int y = part.min().y(); y <= part.max().y(); ++y) {
                    for (int z = part.min().z(); z <= part.max().z(); ++z) {
                        const int index = leafIndex({x, y, z});
                        const int slot = slotOf({x, y, z});
                        values_[slot] = block[index];
                        known_[slot] = (fog || block.isActive(index)) && magnitude(block[index]) < limit;
                    }
                }
            }
        }
    }

    bool known(int slot) const { return known_[slot]; }

    double at(int slot, int component = 0) const {
        if constexpr (std::is_same_v<Value, float>) {
            return values_[slot];
        } else {
            return values_[slot][component];
        }
    }

    /// The derivative along an index axis, of second order wherever the known voxels allow it.
    std::optional<double> slope(int slot, int axis, int component = 0) const {
        const int ahead = kStride[axis];
        const auto rise = [&](int step) { return at(slot + step, component) - at(slot, component); };
        if (known(slot + ahead) && known(slot - ahead)) return (rise(ahead) - rise(-ahead)) / 2;
        const int sign = known(slot + ahead) ? 1 : -1;
        const int step = sign * ahead;
        if (!known(slot + step)) return std::nullopt;
        return sign * (known(slot + 2 * step) ? 2 * rise(step) - rise(2 * step) / 2 : rise(step));
    }

    /// The central second derivative along two index axes.
    std::optional<double> bend(int slot, int first, int second) const {
        const int a = kStride[first];
        const int b = kStride[second];
        if (a == b) {
            if (!known(slot + a) || !known(slot - a)) return std::nullopt;
            return at(slot + a) - 2 * at(slot) + at(slot - a);
        }
        if (!known(slot + a + b) || !known(slot + a - b) || !known(slot - a + b) || !known(slot - a - b))
            return std::nullopt;
        return (at(slot + a + b) - at(slot + a - b) - at(slot - a + b) + at(slot - a - b)) / 4;
    }

private:
    static float magnitude(float value) { return std::abs(value); }
    static float magnitude(const Vec3f& value) { return value.cwiseAbs().sum(); }

    std::array<Value, size_t{kSide} * kSide * kSide> values_;
    std::array<bool, size_t{kSide} * kSide * kSide> known_;
};

/// Derivatives in the world's axes and units, at one slot of a stencil.
class WorldDerivatives {
public:
    template <class Value>
    explicit WorldDerivatives(const Volume<Value>& volume)
        : toIndex_(volume.worldToIndex().linear()),
          metric_(toIndex_ * toIndex_.transpose()),
          sheared_(!metric_.isDiagonal(1e-9)),
          class_(volume.gridClass()) {}

    std::optional<Vec3> gradient(const Stencil<float>& stencil, int slot) const {
        Vec3 slopes;
        for (int axis = 0; axis < 3; ++axis) {
            // A field one voxel thick is taken to be constant across, but a distance cannot be.
            const std::optional<double> slope = stencil.slope(slot, axis);
            if (!slope && class_ == GridClass::LevelSet) return std::nullopt;
            slopes[axis] = slope.value_or(0);
        }
        return toIndex_.transpose() * slopes;
    }

    std::optional<double> laplacian(const Stencil<float>& stencil, int slot) const {
        const std::optional<Matrix3d> bends = bendsAt(stencil, slot, sheared_);
        if (!bends) return std::nullopt;
        return bends->cwiseProduct(metric_).sum();
    }

    /// Half the divergence of the unit normal. A fog's normals point down its gradient, out of the material.
    std::optional<double> meanCurvature(const Stencil<float>& stencil, int slot) const {
        const std::optional<Matrix3d> bends = bendsAt(stencil, slot, true);
        const std::optional<Vec3> slope = bends ? gradient(stencil, slot) : std::nullopt;
        if (!bends || !slope) return std::nullopt;
        const double length = slope->norm();
        if (length == 0) return 0;
        const Vec3 normal = toIndex_ * (*slope / length);
        const double curvature =
            (bends->cwiseProduct(metric_).sum() - normal.dot(*bends * normal)) / (2 * length);
        return class_ == GridClass::Fog ? -curvature : curvature;
    }

    /// Row by component, column by direction.
    Matrix3d jacobian(const Stencil<Vec3f>& stencil, int slot) const {
        Matrix3d slopes;
        for (int component = 0; component < 3; ++component) {
            // A staggered voxel holds each component on its lower face, and the next voxel on its upper one.
            const int upper = slot + Stencil<Vec3f>::kStride[component];
            const bool twoFaces = class_ == GridClass::Staggered && stencil.known(upper);
            for (int axis = 0; axis < 3; ++axis) {
                std::optional<double> slope = stencil.slope(slot, axis, component);
                if (twoFaces && axis == component) {
                    slope = stencil.at(upper, component) - stencil.at(slot, component);
                } else if (const auto other =
                               twoFaces ? stencil.slope(upper, axis, component) : std::nullopt) {
                    slope = (slope.value_or(*other) + *other) / 2;
                }
                slopes(component, axis) = slope.value_or(0);
            }
        }
        return slopes * toIndex_;
    }

private:
    static std::optional<Matrix3d> bendsAt(const Stencil<float>& stencil, int slot, bool mixed) {
        Matrix3d bends = Matrix3d::Zero();
        for (int first = 0; first < 3; ++first) {
            for (int second = first; second < (mixed ? 3 : first + 1); ++second) {
                const std::optional<double> bend = stencil.bend(slot, first, second);
                if (!bend) return std::nullopt;
                bends(first, second) = bends(second, first) = *bend;
            }
        }
        return bends;
    }

    Matrix3d toIndex_;
    Matrix3d metric_;
    bool sheared_;
    GridClass class_;
};

/// The leaves that line a tile. Within those, no stencil sees anything but the tile's value.
void appendLining(const CoordBox& tile, std::vector<Coord>& origins) {
    const Coord last = alignDown(tile.max(), kLeafSize);
    for (int x = tile.min().x(); x <= last.x(); x += kLeafSize) {
        for (int y = tile.min().y(); y <= last.y(); y += kLeafSize) {
            const bool wall = x == tile.min().x() || x == last.x() || y == tile.min().y() || y == last.y();
            for (int z = tile.min().z(); z <= last.z(); z += wall ? kLeafSize : last.z() - tile.min().z())
                origins.emplace_back(x, y, z);
        }
    }
}

template <class Value>
Value zeroOf() {
    if constexpr (std::is_same_v<Value, float>) {
        return 0;
    } else {
        return Value::Zero();
    }
}

template <class Result, class Exact>
Result narrowed(const Exact& value) {
    if constexpr (std::is_same_v<Result, float>) {
        return static_cast<float>(value);
    } else {
        return value.template cast<typename Result::Scalar>();
    }
}

/// The grid of `rule(stencil, slot, voxel)`, on those active voxels for which that gives anything.
template <class Result, class Value, class Rule>
GridSet applyRule(const Volume<Value>& volume, const std::string& name, VectorKind kind,
                  const Context& context, const Rule& rule) {
    Stage stage(context, "derive");
    VolumeBuilder<Result> builder(volume.alone());
    std::vector<Coord> origins = volume.leafOrigins();
    context.requireMemory(static_cast<double>(origins.size()) * kLeafBytes * sizeof(Result) / sizeof(float),
                          fmt::format("the grid '{}'", name));
    for (const CoordBox& tile : volume.activeTiles()) {
        appendLining(tile, origins);
        if (kind != VectorKind::Position)
            builder.addTile({tile.min().array() + kLeafSize, tile.max().array() - kLeafSize},
                            zeroOf<Result>());
    }
    std::atomic<bool> any = false;
    stage.forChunks(origins.size(), 16, 1, [&](Range chunk) {
        LeafOf<Result> results;
        for (const size_t i : chunk) {
            const VolumeBlock<Value> block = volume.block(origins[i]);
            const Stencil<Value> stencil(volume, origins[i]);
            LeafMask active{};
            for (int index = 0; index < kLeafVoxels; ++index) {
                const int slot = stencil.slotOf(leafOffset(index));
                if (!block.isActive(index) || !stencil.known(slot)) continue;
                const auto result = rule(stencil, slot, origins[i] + leafOffset(index));
                if (result) results[index] = narrowed<Result>(*result);
                setBit(active, index, result.has_value());
            }
            if (active != LeafMask{}) any = true;
            builder.addLeaf(origins[i], results, active);
        }
    });
    if (!any)
        throw EmptyResult(fmt::format("grid '{}' has too few active voxels for its {}", volume.name(), name));
    return builder.finish(name, GridClass::Unknown, kind);
}

GridSet closestPoints(const Volume<float>& volume, const Context& context) {
    if (volume.gridClass() == GridClass::Fog) {
        throw BadInput(fmt::format("closest points need a level set, and grid '{}' is a fog volume or a mask",
                                   volume.name()));
    }
    const WorldDerivatives world(volume);
    const auto rule = [&](const Stencil<float>& stencil, int slot,
                          const Coord& voxel) -> std::optional<Vec3> {
        const std::optional<Vec3> slope = world.gradient(stencil, slot);
        if (!slope || slope->isZero(0)) return std::nullopt;
        return volume.indexToWorld() * voxel.cast<double>() - stencil.at(slot) * slope->normalized();
    };
    const Bounds bounds = volume.activeBox().cast<double>().transformed(volume.indexToWorld());
    const bool floats =
        floatSpacing(bounds) < 0.01 * volume.indexToWorld().linear().colwise().norm().minCoeff();
    return floats ? applyRule<Vec3f>(volume, "closest_point", VectorKind::Position, context, rule)
                  : applyRule<Vec3>(volume, "closest_point", VectorKind::Position, context, rule);
}

GridSet deriveFromScalars(const Volume<float>& volume, Derivative what, const Context& context) {
    const WorldDerivatives world(volume);
    if (what == Derivative::Gradient) {
        return applyRule<Vec3f>(
            volume, "gradient", VectorKind::Covariant, context,
            [&](const auto& stencil, int slot, const Coord&) { return world.gradient(stencil, slot); });
    }
    const bool curvature = what == Derivative::Curvature;
    return applyRule<float>(volume, curvature ? "curvature" : "laplacian", VectorKind::None, context,
                            [&](const auto& stencil, int slot, const Coord&) {
                                return curvature ? world.meanCurvature(stencil, slot)
                                                 : world.laplacian(stencil, slot);
                            });
}

GridSet deriveFromVectors(const Volume<Vec3f>& volume, Derivative what, const Context& context) {
    const WorldDerivatives world(volume);
    if (what == Derivative::Divergence) {
        return applyRule<float>(volume, "divergence", VectorKind::None, context,
                                [&](const auto& stencil, int slot, const Coord&) {
                                    return std::optional(world.jacobian(stencil, slot).trace());
                                });
    }
    return applyRule<Vec3f>(
        volume, "curl", VectorKind::Covariant, context, [&](const auto& stencil, int slot, const Coord&) {
            const Matrix3d j = world.jacobian(stencil, slot);
            return std::optional(Vec3(j(2, 1) - j(1, 2), j(0, 2) - j(2, 0), j(1, 0) - j(0, 1)));
        });
}

}  // namespace

GridSet derive(const GridSet& grids, const std::string& name, Derivative what, const Context& context) {
    static constexpr std::array<std::string_view, 6> kPurposes{
        "a gradient", "a curvature", "a Laplacian", "a closest point", "a divergence", "a curl"};
    const std::string_view purpose = kPurposes[static_cast<size_t>(what)];
    if (what == Derivative::Divergence || what == Derivative::Curl)
        return deriveFromVectors({grids, name, purpose, context}, what, context);
    const Volume<float> volume(grids, name, purpose, context);
    return what == Derivative::ClosestPoint ? closestPoints(volume, context)
                                            : deriveFromScalars(volume, what, context);
}

}  // namespace vdbtools
