#include "tests/support/support.h"

#include <fstream>
#include <map>
#include <set>

#include "vdbtools/field/rasterise.h"
#include "vdbtools/grid/builder.h"

namespace vdbtools::test {

Distance ball(double radius, const Vec3& centre) {
    return [=](const Vec3& p) { return (p - centre).norm() - radius; };
}

Distance torus(double major, double minor) {
    return [=](const Vec3& p) { return std::hypot(p.head<2>().norm() - major, p.z()) - minor; };
}

Distance cuboid(const Vec3& halfSizes) {
    return [=](const Vec3& p) {
        const Vec3 beyond = p.cwiseAbs() - halfSizes;
        return beyond.cwiseMax(0).norm() + std::min(0.0, beyond.maxCoeff());
    };
}

FormulaField::FormulaField(Distance distance, const Bounds& bounds, std::function<double(double)> warp)
    : distance_(std::move(distance)), bounds_(bounds), warp_(std::move(warp)) {}

Interval FormulaField::range(const Bounds& box) const {
    const double middle = distance_(box.center());
    const double radius = box.diagonal().norm() / 2;
    if (warp_) return {warp_(middle - radius), warp_(middle + radius)};
    return {middle - radius, middle + radius};
}

void FormulaField::evaluate(const Batch& points, float* values) const {
    evaluations_ += points.size;
    for (size_t i = 0; i < points.size; ++i) {
        const double distance = distance_(points.origin + Vec3(points.x[i], points.y[i], points.z[i]));
        values[i] = static_cast<float>(warp_ ? warp_(distance) : distance);
    }
}

Grid gridOf(const Distance& distance, double half, double voxelSize) {
    return rasterise(FormulaField(distance, cubeAround(half)), {.voxelSize = voxelSize});
}

Grid everyPairOfCubes(int axis) {
    GridBuilder builder(Lattice{}, 3);
    for (int corners = 1; corners < 1 << 12; ++corners) {
        LeafValues values;
        values.fill(1);
        for (int i = 0; i < 12; ++i) {
            const Coord voxel = i / 4 * Coord::Unit(axis) + i % 2 * Coord::Unit((axis + 1) % 3) +
                                i / 2 % 2 * Coord::Unit((axis + 2) % 3);
            if ((corners >> i & 1) != 0) values[leafIndex(voxel)] = -1;
        }
        builder.addValues(kLeafSize * Coord(corners % 16, corners / 16 % 16, corners / 256), values);
    }
    return builder.finish();
}

void forLeafVoxels(const Grid& grid, const std::function<void(const Coord&)>& visit) {
    for (const Coord& origin : grid.leafOrigins()) {
        for (int i = 0; i < kLeafVoxels; ++i) visit(origin + leafOffset(i));
    }
}

::testing::AssertionResult isWatertight(const Mesh& mesh) {
    using ::testing::AssertionFailure;
    if (mesh.triangles.empty()) return AssertionFailure() << "it is empty";
    std::vector<std::map<std::uint32_t, std::uint32_t>> fans(mesh.vertices.size());
    for (const Triangle& t : mesh.triangles) {
        for (int i = 0; i < 3; ++i) {
            if (!fans.at(t[i]).emplace(t[(i + 1) % 3], t[(i + 2) % 3]).second)
                return AssertionFailure() << "an edge repeats at " << t[i];
        }
    }
    std::set<std::array<float, 3>> positions;
    const Vec3 origin = mesh.vertices[0].norm() > 1e5 ? mesh.vertices[0] : Vec3::Zero();
    for (size_t v = 0; v < fans.size(); ++v) {
        if (fans[v].size() < 3) return AssertionFailure() << "vertex " << v << " has too few triangles";
        std::uint32_t spoke = fans[v].begin()->first;
        for (size_t left = fans[v].size(); left > 0; --left) {
            if (!fans[v].contains(spoke)) return AssertionFailure() << "an edge is open at " << v;
            spoke = fans[v][spoke];
            if ((spoke == fans[v].begin()->first) != (left == 1))
                return AssertionFailure() << "vertex " << v << " is pinched";
        }
        const Vec3f p = (mesh.vertices[v] - origin).cast<float>();
        if (!p.allFinite() || !positions.insert({p.x(), p.y(), p.z()}).second)
            return AssertionFailure() << "vertex " << v << " has no position of its own";
    }
    return ::testing::AssertionSuccess();
}

double signedVolume(const Mesh& mesh) {
    double sum = 0;
    for (const Triangle& t : mesh.triangles) {
        const auto corner = [&](int i) -> Vec3 { return mesh.vertices[t[i]] - mesh.vertices[0]; };
        sum += corner(0).dot(corner(1).cross(corner(2)));
    }
    return sum / 6;
}

std::pair<double, double> vertexErrors(const Mesh& mesh, const Distance& distance) {
    double sum = 0;
    double greatest = 0;
    for (const Vec3& vertex : mesh.vertices) {
        sum += std::abs(distance(vertex));
        greatest = std::max(greatest, std::abs(distance(vertex)));
    }
    return {sum / static_cast<double>(mesh.vertices.size()), greatest};
}

FileTest::FileTest() {
    std::string name = std::filesystem::temp_directory_path() / "vdbtools-XXXXXX";
    folder = mkdtemp(name.data());
    context.onWarning = [this](const std::string& message) { warnings.push_back(message); };
}

FileTest::~FileTest() {
    std::error_code ignored;
    std::filesystem::remove_all(folder, ignored);
}

std::filesystem::path FileTest::write(const std::string& name, std::string_view bytes) const {
    std::ofstream(folder / name, std::ios::binary) << bytes;
    return folder / name;
}

Shape FileTest::read(const std::string& name, std::string_view bytes, const ReadOptions& options) const {
    return readShape(write(name, bytes), options, context);
}

std::string FileTest::refusal(const std::string& name, std::string_view bytes) const {
    try {
        read(name, bytes);
    } catch (const BadInput& error) {
        EXPECT_THAT(error.what(), HasSubstr(name));
        return error.what();
    }
    return "it was read";
}

std::string contentOf(const std::filesystem::path& path) {
    std::ostringstream bytes;
    bytes << std::ifstream(path, std::ios::binary).rdbuf();
    return bytes.str();
}

}  // namespace vdbtools::test
