#include "tests/support/meshes.h"

#include "vdbtools/mesh/mesher.h"
#include "vdbtools/mesh/topology.h"

namespace vdbtools::test {

Mesh netOf(int rows, int columns, const std::function<Vec3(double, double)>& place) {
    Mesh mesh;
    for (int i = 0; i <= rows; ++i) {
        for (int j = 0; j <= columns; ++j) {
            const auto corner = static_cast<std::uint32_t>(mesh.vertices.size());
            const std::uint32_t next = corner + columns + 1;
            mesh.vertices.push_back(place(1.0 * i / rows, 1.0 * j / columns));
            if (i < rows && j < columns)
                mesh.triangles.insert(mesh.triangles.end(),
                                      {{corner, next, next + 1}, {corner, next + 1, corner + 1}});
        }
    }
    return weld(mesh);
}

Mesh sphereMesh(double radius, const Vec3& centre, int rows) {
    return netOf(rows, 2 * rows, [&](double u, double v) -> Vec3 {
        const double across = u < 1 ? std::sin(kPi * u) : 0;
        const double turn = v < 1 ? 2 * kPi * v : 0;
        return centre + radius * Vec3(across * std::cos(turn), across * std::sin(turn), std::cos(kPi * u));
    });
}

Mesh boxMesh(const Bounds& box) {
    Mesh mesh;
    for (int i = 0; i < 8; ++i) mesh.vertices.push_back(box.corner(Bounds::CornerType(i)));
    mesh.triangles = {{0, 2, 3}, {0, 3, 1}, {4, 5, 7}, {4, 7, 6}, {0, 1, 5}, {0, 5, 4},
                      {2, 6, 7}, {2, 7, 3}, {0, 4, 6}, {0, 6, 2}, {1, 3, 7}, {1, 7, 5}};
    return mesh;
}

Mesh together(const std::vector<Mesh>& meshes) {
    Mesh all;
    for (const Mesh& mesh : meshes) {
        for (const Triangle& t : mesh.triangles)
            all.triangles.emplace_back(t.array() + static_cast<std::uint32_t>(all.vertices.size()));
        all.vertices.insert(all.vertices.end(), mesh.vertices.begin(), mesh.vertices.end());
    }
    return weld(all);
}

Mesh reversed(Mesh mesh) {
    turnInsideOut(mesh);
    return mesh;
}

Mesh without(const Mesh& mesh, const std::function<bool(const Vec3&)>& dropped) {
    Mesh rest = mesh;
    std::erase_if(rest.triangles, [&](const Triangle& t) {
        return dropped((mesh.vertices[t[0]] + mesh.vertices[t[1]] + mesh.vertices[t[2]]) / 3);
    });
    return weld(rest);
}

double volumeOf(const Grid& grid) {
    const Mesh mesh = meshGrid(grid);
    EXPECT_TRUE(isWatertight(mesh));
    return signedVolume(mesh);
}

std::pair<double, double> bandErrors(const Grid& grid, const Distance& distance) {
    const double band = grid.background();
    double sum = 0;
    double count = 0;
    double greatest = 0;
    forLeafVoxels(grid, [&](const Coord& voxel) {
        const double truth = std::clamp(distance(grid.indexToWorld() * voxel.cast<double>()), -band, band);
        const double error = std::abs(grid.value(voxel) - truth) / grid.voxelSize();
        sum += error;
        count += std::abs(truth) < band ? 1 : 0;
        greatest = std::max(greatest, error);
    });
    return {sum / count, greatest};
}

}  // namespace vdbtools::test
