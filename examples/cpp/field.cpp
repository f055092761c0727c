// A new kind of shape is a Field. The rasteriser, the mesher and the writers do the rest.

#include <iostream>

#include "vdbtools/field.h"
#include "vdbtools/io.h"
#include "vdbtools/mesh.h"

using namespace vdbtools;

class Doughnut final : public Field {
public:
    Bounds bounds() const override { return {Vec3(-1.3, -1.3, -0.3), Vec3(1.3, 1.3, 0.3)}; }
    bool isDistance() const override { return true; }

    Interval range(const Bounds& box) const override {
        const double radius = box.diagonal().norm() / 2;
        return {distance(box.center()) - radius, distance(box.center()) + radius};
    }

    void evaluate(const Batch& points, float* values) const override {
        for (size_t i = 0; i < points.size; ++i) {
            values[i] =
                static_cast<float>(distance(points.origin + Vec3(points.x[i], points.y[i], points.z[i])));
        }
    }

private:
    static double distance(const Vec3& p) { return std::hypot(p.head<2>().norm() - 1, p.z()) - 0.3; }
};

int main() {
    try {
        const Grid grid = rasterise(Doughnut(), {.voxelSize = 0.01});
        writeModel("torus.vdb", Model::of(grid));
        std::cout << "torus.vdb has volume " << measure(meshGrid(grid)).volume << '\n';
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
