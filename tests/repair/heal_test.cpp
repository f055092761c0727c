#include <random>

#include "tests/support/meshes.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/solid/voxelise.h"

namespace vdbtools::test {
namespace {

class Heal : public FileTest {
protected:
    Grid gridFrom(const Mesh& mesh, double voxel, const HealOptions& options = {}) {
        const MeshSolid solid = heal(mesh, options, context);
        faults = solid.faults;
        return voxelise(solid, Lattice::around(solid.bounds(), voxel), context);
    }

    void expectSolid(const Mesh& mesh, double volume, size_t components = 1, size_t voids = 0,
                     double voxel = 0.25) {
        const Grid grid = gridFrom(mesh, voxel);
        EXPECT_NEAR(volumeOf(grid), volume, 0.006 * volume);
        const Measures measures = measure(surfaceOf(grid));
        EXPECT_EQ(measures.components, components);
        EXPECT_EQ(measures.voids, voids);
    }

    MeshFaults faults;
};

TEST_F(Heal, ChordsGiveTheVolumeOfThinPartsThatOverlapOrTouch) {
    const Mesh parts = together(
        {boxMesh({Vec3(0, 0, 0), Vec3(100, 60, 0.1)}), boxMesh({Vec3(50, 10, -20), Vec3(50.2, 70, 20)}),
         boxMesh({Vec3(20, 0, 0), Vec3(40, 30, 0.1)}), boxMesh({Vec3(5, 5, 0.1), Vec3(10, 10, 4.1)})});
    const double volume = 600 + 480 - 1 + 100;
    EXPECT_NEAR(estimateVolume(heal(parts)), volume, 0.015 * volume);
}

TEST_F(Heal, ACleanMeshGivesExactDistances) {
    const Vec3 half(3.03, 2.11, 1.57);
    const auto [mean, greatest] = bandErrors(gridFrom(boxMesh({-half, half}), 0.1), cuboid(half));
    EXPECT_LT(mean, 1e-4);
    EXPECT_LT(greatest, 1e-3);
    EXPECT_TRUE(faults.sound());
    EXPECT_THAT(warnings, ::testing::IsEmpty());
}

TEST_F(Heal, ABoxOnGridPlanesIsExact) {
    const Mesh mesh = surfaceOf(gridFrom(boxMesh({Vec3(-1, 0, 0.8), Vec3(2, 1.6, 2.4)}), 0.1));
    EXPECT_TRUE(isWatertight(mesh));
    EXPECT_NEAR(signedVolume(mesh), 3 * 1.6 * 1.6, 2e-3);
}

TEST_F(Heal, ACavityStaysAlsoIfAllIsInsideOut) {
    const Mesh hollow = together({sphereMesh(10), reversed(sphereMesh(8))});
    expectSolid(hollow, 2044.1, 1, 1);
    EXPECT_TRUE(faults.sound());
    expectSolid(reversed(hollow), 2044.1, 1, 1);
    EXPECT_GT(faults.insideOutShells, 0U);
}

TEST_F(Heal, AShellWoundWithItsParentIsAbsorbedWithoutATrace) {
    const Grid grid = gridFrom(together({sphereMesh(10), sphereMesh(8)}), 0.25);
    EXPECT_LT(bandErrors(grid, ball(10)).second, 0.15);
    EXPECT_GT(faults.buriedShare, 0.3);
}

TEST_F(Heal, AnIslandInACavityAndAnInsideOutNeighbourAreMaterial) {
    expectSolid(together({sphereMesh(10), reversed(sphereMesh(8)), sphereMesh(5),
                          reversed(sphereMesh(4, {20, 0, 0}))}),
                2044.1 + ballVolume(5) + ballVolume(4), 3, 1);
}

TEST_F(Heal, FlippedAndRepeatedFacesDoNoHarm) {
    for (const unsigned seed : {1, 2, 3}) {
        std::mt19937 random(seed);
        Mesh mesh = sphereMesh(10, Vec3::Zero(), 64);
        for (size_t i = mesh.triangles.size(); i-- > 0;) {
            if (random() % 10 < 2 * seed) std::swap(mesh.triangles[i][0], mesh.triangles[i][1]);
            if (random() % 50 == 0) mesh.triangles.push_back(Triangle(mesh.triangles[i]));
        }
        expectSolid(mesh, ballVolume(10));
        EXPECT_GT(faults.flippedTriangles, 1000U);
        EXPECT_GT(faults.repeatedTriangles, 100U);
    }
}

TEST_F(Heal, HolesCloseAlongTheSurfaceAtAnyVoxelSize) {
    const Mesh holed = without(sphereMesh(10), [](const Vec3& p) {
        return p.z() > 8.5 || (p - Vec3(10, 0, 0)).norm() < 3 || (p - Vec3(0, -6, -8)).norm() < 0.5;
    });
    for (const double voxel : {0.5, 0.15}) {
        // A flat lid would be 1.5 too low.
        EXPECT_LT(vertexErrors(surfaceOf(gridFrom(holed, voxel)), ball(10)).second, 0.2);
        EXPECT_EQ(faults.holes, 3U);
    }
}

TEST_F(Heal, AMissingFaceComesBackFlat) {
    expectSolid(without(boxMesh(cubeAround(5)), [](const Vec3& p) { return p.z() > 4.9; }), 1000);
    const Mesh tube = netOf(96, 10, [](double u, double v) {
        const double turn = u < 1 ? 2 * kPi * u : 0;
        return Vec3(5 * std::cos(turn), 5 * std::sin(turn), 10 * v);
    });
    expectSolid(tube, 250 * kPi);
}

TEST_F(Heal, AMissingRingIsSpannedByABand) {
    const auto open = [](const Bounds& box) {
        return without(boxMesh(box), [](const Vec3& p) { return p.z() > 9.9; });
    };
    expectSolid(together({open(cubeAround(10)), reversed(open({Vec3(-5, -5, -5), Vec3(5, 5, 10)}))}), 6500);
    EXPECT_EQ(faults.holes, 1U);
    for (const double bore : {4.0, 9.0}) {
        const Mesh bowls = together({sphereMesh(10), reversed(sphereMesh(bore, Vec3::Zero(), 50))});
        expectSolid(without(bowls, [](const Vec3& p) { return p.z() > 0; }),
                    (ballVolume(10) - ballVolume(bore)) / 2);
    }
    const Mesh halves = without(sphereMesh(10), [](const Vec3& p) { return std::abs(p.z()) < 2.5; });
    EXPECT_LT(vertexErrors(surfaceOf(gridFrom(halves, 0.25)), ball(10)).second, 0.1);
}

TEST_F(Heal, BothHalvesOfACutPlateStay) {
    Mesh plate = sphereMesh(1, Vec3::Zero(), 64);
    for (Vec3& v : plate.vertices) v = Eigen::AngleAxisd(0.4, Vec3::UnitX()) * v;
    for (Vec3& v : plate.vertices) v = v.cwiseProduct(Vec3(20, 20, 0.8));
    const Grid grid = gridFrom(without(plate, [](const Vec3& p) { return std::abs(p.x()) < 1.2; }), 0.1);
    EXPECT_LT(std::max(grid.sample({-8, 0, 0}), grid.sample({8, 0, 0})), -0.29);
}

TEST_F(Heal, ASieveCloses) {
    for (const unsigned percent : {5, 20, 40}) {
        std::mt19937 random(percent);
        const Mesh sieve =
            without(sphereMesh(10, Vec3::Zero(), 48), [&](const Vec3&) { return random() % 100 < percent; });
        const Mesh mesh = surfaceOf(gridFrom(sieve, 0.25));
        EXPECT_LT(vertexErrors(mesh, ball(10)).second, 0.25) << percent;
        EXPECT_EQ(eulerNumber(mesh), 2) << percent;
    }
}

TEST_F(Heal, APartitionIsLeftOut) {
    const Mesh left =
        without(boxMesh({Vec3(-4, -4, -4), Vec3(0, 4, 4)}), [](const Vec3& p) { return p.x() > -0.1; });
    const MeshSolid solid = heal(together({left, boxMesh({Vec3(0, -4, -4), Vec3(4, 4, 4)})}));
    EXPECT_TRUE(solid.isExact());
    EXPECT_EQ(solid.faults.holes, 0U);
    EXPECT_DOUBLE_EQ(signedVolume(solid.mesh), 512);
}

TEST_F(Heal, TrianglesThatShareNoVertexAreStillOneSolid) {
    std::mt19937 random(4);
    std::uniform_real_distribution<double> jitter(-0.02, 0.02);
    const Mesh sphere = sphereMesh(10, Vec3::Zero(), 48);
    Mesh soup;
    for (const Triangle& t : sphere.triangles) {
        const auto first = static_cast<std::uint32_t>(soup.vertices.size());
        for (const std::uint32_t corner : t)
            soup.vertices.emplace_back(sphere.vertices[corner] +
                                       Vec3::NullaryExpr([&] { return jitter(random); }));
        soup.triangles.emplace_back(first, first + 1, first + 2);
    }
    expectSolid(soup, ballVolume(10));
    EXPECT_GT(faults.crackEdges, 1000U);
}

TEST_F(Heal, OverlappingAndTouchingPartsHaveNoInnerWalls) {
    const double lens = kPi * (4 * 6 + 6) * 36 / 12;
    expectSolid(together({sphereMesh(6), sphereMesh(6, {6, 0, 0})}), 2 * ballVolume(6) - lens);
    const Vec3 half(4, 2, 2);
    for (const double overlap : {0.0, 1.0}) {
        const Grid grid = gridFrom(
            together({boxMesh({-half, Vec3(overlap, 2, 2)}), boxMesh({Vec3(0, -2, -2), half})}), 0.25);
        EXPECT_NEAR(volumeOf(grid), 128, 0.1);
        EXPECT_LT(grid.sample(Vec3::Zero()), -0.74);
    }
}

TEST_F(Heal, CubesThatShareAnEdgeGiveAManifold) {
    for (const double voxel : {0.25, 0.13}) {
        const Grid grid = gridFrom(
            together({boxMesh(cubeAround(2, {2, 2, 0})), boxMesh(cubeAround(2, {-2, -2, 0}))}), voxel);
        EXPECT_NEAR(volumeOf(grid), 128, 0.5);
    }
}

TEST_F(Heal, AThinTipLeavesNoSpecks) {
    const Eigen::AngleAxisd turn(0.7, Vec3(1, 2, 0.5).normalized());
    Mesh spindle = sphereMesh(1, Vec3::Zero(), 32);
    for (Vec3& v : spindle.vertices)
        v = turn * Vec3(v.x() * (1.01 - std::abs(v.z())), v.y() * (1.01 - std::abs(v.z())), 12 * v.z());
    for (const double voxel : {0.11, 0.17, 0.23})
        EXPECT_EQ(eulerNumber(surfaceOf(gridFrom(spindle, voxel))), 2);
}

TEST_F(Heal, AWallFromOneGridPlaneToTheNextStays) {
    EXPECT_NEAR(volumeOf(gridFrom(boxMesh({Vec3::Zero(), Vec3(4, 4, 0.25)}), 0.25)), 4, 0.02);
}

TEST_F(Heal, AClearanceStaysOpenOrIsNamed) {
    const auto slabs = [](double gap) {
        return together({boxMesh({Vec3::Zero(), Vec3(200, 20, 4.5)}),
                         boxMesh({Vec3(1, 1, 4.5 + gap), Vec3(199, 19, 10)})});
    };
    const double chosen = chooseVoxelSize(heal(slabs(0.4)));
    EXPECT_LT(chosen, 0.4);
    EXPECT_EQ(eulerNumber(surfaceOf(gridFrom(slabs(0.4), chosen))), 4);
    gridFrom(slabs(0), 0.64);
    gridFrom(slabs(-0.2), 0.64);
    EXPECT_TRUE(warnings.empty());

    gridFrom(slabs(0.4), 0.64);
    EXPECT_THAT(warnings, Contains(HasSubstr("may close; a voxel size of 0.")));
    warnings.clear();
    gridFrom(together({slabs(0.4), boxMesh({Vec3(0, 30, 0), Vec3(50, 50, 0.3)})}), 0.64);
    EXPECT_THAT(warnings, ::testing::ElementsAre(HasSubstr("on walls"), HasSubstr("on gaps")));
    EXPECT_EQ(chooseVoxelSize(heal(slabs(0.01))), chooseVoxelSize(heal(slabs(-1))));
}

TEST_F(Heal, ASmallPartThatIsLostIsNamed) {
    const Mesh block = boxMesh({Vec3::Zero(), Vec3::Constant(16)});
    const Mesh mast = boxMesh({Vec3(5.1, 5.1, 15), Vec3(5.31, 5.31, 19)});
    const Mesh crumb = boxMesh({Vec3(20.1, 0.1, 0.1), Vec3::Constant(0.31) + Vec3(20, 0, 0)});
    for (const Mesh& part : {mast, crumb}) {
        warnings.clear();
        const Mesh both = together({block, part});
        const Vec3 sizes = surfaceBounds(gridFrom(both, 0.08)).sizes();
        EXPECT_LT((sizes - boundsOf(both.vertices).sizes()).norm(), 0.01);
        EXPECT_TRUE(warnings.empty());
        gridFrom(both, 0.5);
        EXPECT_THAT(warnings, Contains(HasSubstr("was lost; a voxel size of 0.08 ")));
    }
}

TEST_F(Heal, PlaceAndScaleDoNotMatter) {
    const Vec3 survey(500000, 4000000, 100);
    for (const double scale : {1e-3, 1.0, 1e3}) {
        const Grid grid = gridFrom(sphereMesh(scale, scale * survey), scale / 20);
        EXPECT_LT(bandErrors(grid, ball(scale, scale * survey)).second, 0.02);
    }
}

TEST_F(Heal, ASheetIsRefusedOrThickened) {
    const Mesh sheet = netOf(8, 8, [](double u, double v) { return Vec3(20 * u, 10 * v, 0.03); });
    EXPECT_THAT([&] { gridFrom(sheet, 0.1); }, ThrowsMessage<EmptyResult>(HasSubstr("--thickness")));
    const double steiner = 200 + 60 * kPi / 8 + ballVolume(0.5);
    EXPECT_NEAR(volumeOf(gridFrom(sheet, 0.1, {.thickness = 1})), steiner, 0.3);
}

TEST_F(Heal, VoxelsThatAreTooLargeOrTooSmallAreNamed) {
    EXPECT_THAT(
        [&] {
            gridFrom(sphereMesh(1, {5, 5, 5}), 10);
        },
        ThrowsMessage<EmptyResult>(HasSubstr("try")));
    EXPECT_THAT([&] { gridFrom(sphereMesh(1), 1e-5); }, ThrowsMessage<TooLarge>(HasSubstr("TiB")));
    gridFrom(together({boxMesh(cubeAround(2)), boxMesh({Vec3(3, 0, 0.1), Vec3(9, 6, 0.2)})}), 0.25);
    EXPECT_THAT(warnings, Contains(HasSubstr("a voxel size of 0.05")));
}

}  // namespace
}  // namespace vdbtools::test
