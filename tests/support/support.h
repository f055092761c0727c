#pragma once

#include <gmock/gmock.h>

#include <filesystem>
#include <numbers>

#include "vdbtools/compat/read.h"
#include "vdbtools/core/context.h"
#include "vdbtools/core/error.h"
#include "vdbtools/field/field.h"
#include "vdbtools/grid/grid.h"

namespace vdbtools::test {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

inline constexpr double kPi = std::numbers::pi;

using Distance = std::function<double(const Vec3&)>;

Distance ball(double radius, const Vec3& centre = Vec3::Zero());
Distance torus(double major, double minor);
Distance cuboid(const Vec3& halfSizes);

inline double ballVolume(double radius) {
    return 4 * kPi * radius * radius * radius / 3;
}

inline Bounds cubeAround(double half, const Vec3& centre = Vec3::Zero()) {
    return {centre.array() - half, centre.array() + half};
}

/// A field from a closed form. With a `warp`, its values are that of the distance, which must rise with it.
class FormulaField final : public Field {
public:
    FormulaField(Distance distance, const Bounds& bounds, std::function<double(double)> warp = {});

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override { return !warp_; }
    Interval range(const Bounds& box) const override;
    void evaluate(const Batch& points, float* values) const override;

    size_t evaluations() const { return evaluations_; }

private:
    Distance distance_;
    Bounds bounds_;
    std::function<double(double)> warp_;
    mutable std::atomic<size_t> evaluations_ = 0;
};

Grid gridOf(const Distance& distance, double half, double voxelSize);

/// Two cubes that follow each other along the axis, with each pattern of signs at their corners.
Grid everyPairOfCubes(int axis);

/// Calls `visit` for every voxel of the grid's leaves.
void forLeafVoxels(const Grid& grid, const std::function<void(const Coord&)>& visit);

/// Every edge has one twin, the triangles round every vertex form one fan, and no vertices coincide as
/// floats, unless they are too far out for those. It shares no code with the library.
::testing::AssertionResult isWatertight(const Mesh& mesh);

double signedVolume(const Mesh& mesh);

/// Of a closed mesh: twice its shells less twice its handles.
inline std::ptrdiff_t eulerNumber(const Mesh& mesh) {
    return std::ssize(mesh.vertices) - std::ssize(mesh.triangles) / 2;
}

/// The mean and the greatest distance of the vertices from a surface.
std::pair<double, double> vertexErrors(const Mesh& mesh, const Distance& distance);

/// Has a folder of its own, and a context that keeps the warnings.
class FileTest : public ::testing::Test {
protected:
    FileTest();
    ~FileTest() override;

    std::filesystem::path write(const std::string& name, std::string_view bytes) const;
    Shape read(const std::string& name, std::string_view bytes, const ReadOptions& options = {}) const;

    /// The message with which reading fails.
    std::string refusal(const std::string& name, std::string_view bytes) const;

    std::filesystem::path folder;
    std::vector<std::string> warnings;
    Context context;
};

std::string contentOf(const std::filesystem::path& path);

}  // namespace vdbtools::test
