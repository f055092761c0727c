#include "vdbtools/grid/derive.h"

#include "tests/support/support.h"
#include "tests/support/volumes.h"
#include "vdbtools/field/rasterise.h"
#include "vdbtools/grid/forms.h"
#include "vdbtools/grid/sampler.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools::test {
namespace {

/// The greatest `error(position, value)` over the active voxels of a set's only grid.
template <class Value, class Measure>
double worstOfActive(const GridSet& grids, const Measure& error) {
    const Volume<Value> volume(grids, "", "a test");
    std::vector<Coord> origins = volume.leafOrigins();
    for (const CoordBox& tile : volume.activeTiles()) origins.push_back(tile.min());
    EXPECT_FALSE(origins.empty());
    double worst = 0;
    for (const Coord& origin : origins) {
        const VolumeBlock<Value> block = volume.block(origin);
        for (int i = 0; i < kLeafVoxels; ++i) {
            if (!block.isActive(i)) continue;
            const double found =
                std::abs(error(volume.indexToWorld() * (origin + leafOffset(i)).cast<double>(), block[i]));
            if (!(found <= worst)) worst = std::isnan(found) ? 1e30 : found;
        }
    }
    return worst;
}

size_t activeIn(const GridSet& grids) {
    return grids.describe().at(0).activeVoxels;
}

TEST(Derive, ABallIsRightUpToTheRimOfItsBand) {
    for (const double r : {1e-3, 2.0, 1e3}) {
        const GridSet solid = GridSet().with("ball", gridOf(ball(r), r, r / 20));
        const GridSet gradient = derive(solid, "", Derivative::Gradient);
        EXPECT_LT(worstOfActive<Vec3f>(gradient,
                                       [](const Vec3& p, const Vec3f& g) {
                                           return (g.cast<double>() - p.normalized()).norm();
                                       }),
                  0.003);
        // At each of its six poles, the band may end in a voxel with none beside it.
        EXPECT_LE(activeIn(solid) - activeIn(gradient), 6U);
        EXPECT_EQ(gradient.describe()[0].metadata.at("vector_type"), "covariant");

        const GridSet curvature = derive(solid, "ball", Derivative::Curvature);
        EXPECT_LT(worstOfActive<float>(curvature, [](const Vec3& p, float k) { return k * p.norm() - 1; }),
                  0.005);
        EXPECT_GT(activeIn(curvature), activeIn(solid) / 2);
        EXPECT_LT(worstOfActive<float>(derive(solid, "", Derivative::Laplacian),
                                       [](const Vec3& p, float l) { return l * p.norm() - 2; }),
                  0.01);

        const GridSet closest = derive(solid, "", Derivative::ClosestPoint);
        EXPECT_LT(worstOfActive<Vec3f>(closest,
                                       [&](const Vec3& p, const Vec3f& q) {
                                           return (q.cast<double>() / r - p.normalized()).norm();
                                       }),
                  5e-4);
        EXPECT_EQ(closest.describe()[0].name, "closest_point");
        EXPECT_EQ(closest.describe()[0].metadata.at("vector_type"), "contravariant absolute");
    }
}

TEST(Derive, ClosestPointsAtSurveyCoordinatesAreDoubles) {
    const Vec3 centre(500000, 4000000, 100);
    const Grid far = rasterise(FormulaField(ball(1, centre), cubeAround(1, centre)), {.voxelSize = 0.1});
    EXPECT_EQ(derive(GridSet().with("far", far), "", Derivative::ClosestPoint).describe()[0].valueType,
              "vec3d");
}

TEST(Derive, QuadraticsAreExactUnderAnyTransform) {
    const GridSet field = fieldSet<float>(
        awkwardVoxels(0.1), 8, [](const Vec3& p) { return p.x() * p.y() + 3 * p.z() * p.z() - p.x(); });
    EXPECT_LT(worstOfActive<Vec3f>(derive(field, "", Derivative::Gradient),
                                   [](const Vec3& p, const Vec3f& g) {
                                       return (g.cast<double>() - Vec3(p.y() - 1, p.x(), 6 * p.z())).norm();
                                   }),
              1e-4);
    EXPECT_LT(worstOfActive<float>(derive(field, "", Derivative::Laplacian),
                                   [](const Vec3&, float l) { return l - 6; }),
              1e-3);
    const Vec3 centre(5, 1, 2);
    const GridSet shells =
        fieldSet<float>(awkwardVoxels(0.1), 8, [&](const Vec3& p) { return (p - centre).squaredNorm(); });
    EXPECT_LT(worstOfActive<float>(derive(shells, "", Derivative::Curvature),
                                   [&](const Vec3& p, float k) { return k * (p - centre).norm() - 1; }),
              1e-3);
}

TEST(Derive, DivergenceAndCurlOfCentredAndStaggeredGrids) {
    const auto flow = [](const Vec3& p) {
        return Vec3(p.x() * p.y(), p.y() * p.y() - p.z(), 2 * p.x() * p.z());
    };
    for (const GridClass kind : {GridClass::Unknown, GridClass::Staggered}) {
        const GridSet field = fieldSet<Vec3f>(awkwardVoxels(0.1), 8, flow, kind);
        const GridSet divergence = derive(field, "", Derivative::Divergence);
        const GridSet curl = derive(field, "", Derivative::Curl);
        EXPECT_EQ(activeIn(curl), 4096U);
        // The last voxels of a staggered grid lack their upper faces, and are right to first order only.
        const auto allowed = [&](const Vec3& p) {
            return kind == GridClass::Staggered && (awkwardVoxels(0.1).inverse() * p).maxCoeff() > 6.5 ? 0.3
                                                                                                       : 1e-4;
        };
        EXPECT_LT(
            worstOfActive<float>(
                divergence, [&](const Vec3& p, float d) { return (d - 3 * p.y() - 2 * p.x()) / allowed(p); }),
            1);
        EXPECT_LT(worstOfActive<Vec3f>(curl,
                                       [&](const Vec3& p, const Vec3f& c) {
                                           return (c.cast<double>() - Vec3(1, -2 * p.z(), -p.x())).norm() /
                                                  allowed(p);
                                       }),
                  1);
    }
}

TEST(Derive, TilesOfFogHaveASlopeOnlyAtTheirFaces) {
    VolumeBuilder<float> builder(cubicVoxels(0.5));
    builder.addTile(cubeAt(Coord::Zero(), 128), 3);
    const GridSet gradient = derive(builder.finish("density", GridClass::Fog), "", Derivative::Gradient);
    EXPECT_EQ(activeIn(gradient), 128U * 128 * 128);
    const Volume<Vec3f> slopes(gradient, "gradient", "a test");
    EXPECT_EQ(slopes.value({0, 60, 60}), Vec3f(3, 0, 0));
    EXPECT_EQ(slopes.value({60, 60, 127}), Vec3f(0, 0, -3));
    EXPECT_EQ(slopes.value({60, 60, 60}), Vec3f::Zero());
}

TEST(Derive, TheWrongGridIsNamed) {
    const Grid solid = gridOf(ball(1), 1, 0.2);
    const GridSet two = GridSet().with("a", solid).with("b", solid);
    const auto refused = [](const std::string& words) { return ThrowsMessage<BadInput>(HasSubstr(words)); };
    EXPECT_THAT([&] { derive(two, "", Derivative::Curl); },
                refused("a curl needs a grid of vectors, not 'a' (float), 'b'"));
    EXPECT_THAT([&] { derive(two, "", Derivative::Gradient); }, refused("several grids"));
    EXPECT_THAT([&] { derive(two, "c", Derivative::Gradient); }, refused("no grid named 'c'"));
    EXPECT_THAT([&] { derive(fogSet(solid), "", Derivative::ClosestPoint); }, refused("need a level set"));
}

TEST(Forms, AScalarSetCoversTheBand) {
    const Grid solid = gridOf(ball(1), 1, 0.1);
    const GridSet set = scalarSet(solid, "sum", [](const Coord& voxel, float distance) {
        return static_cast<float>(voxel.x()) + distance;
    });
    EXPECT_EQ(activeIn(set), solid.activeVoxelCount());
    EXPECT_LT(
        worstOfActive<float>(set, [](const Vec3& p, float sum) { return sum - 10 * p.x() - p.norm() + 1; }),
        1e-5);
}

TEST(Forms, AMaskHoldsTheVolumeAndGivesItBack) {
    const GridSet mask = maskSet(gridOf(ball(1), 1, 0.025));
    EXPECT_EQ(mask.describe()[0].valueType, "bool");
    EXPECT_NEAR(static_cast<double>(activeIn(mask)) / ballVolume(40), 1, 0.003);
    const ChosenSolid back = solidIn(mask);
    EXPECT_TRUE(back.converted);
    EXPECT_NEAR(signedVolume(meshGrid(back.solid)) / ballVolume(1), 1, 0.005);
}

TEST(Forms, DenseArraysSurviveExactly) {
    const Coord size(19, 9, 26);
    std::vector<float> values(size.prod());
    for (size_t i = 0; i < values.size(); ++i) values[i] = static_cast<float>((i + 1) * 7 % 11) / 3 - 1;
    for (const Eigen::Affine3d& transform : {awkwardVoxels(0.3), cubicVoxels(1e-7)}) {
        const GridSet fog = denseToFog(size, transform, values);
        EXPECT_EQ(activeIn(fog), values.size() - std::ranges::count(values, 0.0F));
        EXPECT_EQ(Volume<float>(fog, "density", "a test").value({2, 3, 4}), values[2 + 19 * (3 + 9 * 4)]);
        const ImageVolume back = denseOf(fog);
        EXPECT_EQ(back.size, size);
        EXPECT_EQ(back.indexToWorld.matrix(), transform.matrix());
        EXPECT_TRUE(std::ranges::equal(back.values, values));
    }
    EXPECT_THROW(denseToFog(size, awkwardVoxels(0), values), BadInput);
}

TEST(Forms, ADenseLevelSetHasItsInside) {
    const ImageVolume dense = denseOf(GridSet().with("ball", gridOf(ball(1, {0.2, 0, 0}), 1.2, 0.04)));
    for (int i = 0; i < dense.size.prod(); i += 7) {
        const Coord voxel(i % dense.size.x(), i / dense.size.x() % dense.size.y(),
                          i / dense.size.x() / dense.size.y());
        const double distance = ball(1, {0.2, 0, 0})(dense.indexToWorld * voxel.cast<double>());
        ASSERT_NEAR(dense.values[i], std::clamp(distance, -0.12, 0.12), 1e-5);
    }
}

TEST(Sampler, GivesWeightsFromZeroToOne) {
    const Grid solid = gridOf(ball(1), 1, 0.05);
    const ScalarSampler levelSet(GridSet().with("ball", solid));
    EXPECT_EQ(levelSet.at({0.98, 0, 0}), 1);
    EXPECT_NEAR(levelSet.at({0, 1.075, 0}), 0.5, 1e-4);
    EXPECT_EQ(levelSet.at({2, 0, 0}), 0);
    EXPECT_EQ(levelSet.at({1e30, 0, 0}), 0);
    EXPECT_EQ(ScalarSampler(maskSet(solid)).at({0.1, 0.2, 0.3}), 1);

    const GridSet ramp = fieldSet<float>(awkwardVoxels(0.2), 16, [](const Vec3& p) { return p.x(); });
    const ScalarSampler weights(ramp.with("surface", solid));
    for (int i = -10; i < 20; ++i)
        EXPECT_NEAR(weights.at({0.07 * i, 0.1, 0.2}), std::clamp(0.07 * i, 0.0, 1.0), 1e-6);
}

}  // namespace
}  // namespace vdbtools::test
