#include "vdbtools/solid/image_solid.h"

#include <random>

#include "tests/support/support.h"
#include "vdbtools/mesh/measure.h"
#include "vdbtools/mesh/mesher.h"

namespace vdbtools::test {
namespace {

using ImageSolid = FileTest;

ImageVolume imageFrom(const Distance& value, const Coord& size, const Eigen::Affine3d& indexToWorld) {
    ImageVolume image;
    image.size = size;
    image.indexToWorld = indexToWorld;
    for (int z = 0; z < size.z(); ++z) {
        for (int y = 0; y < size.y(); ++y) {
            for (int x = 0; x < size.x(); ++x)
                image.values.push_back(static_cast<float>(value(indexToWorld * Vec3(x, y, z))));
        }
    }
    return image;
}

/// Samples from -15.5 to 15.5, which are as far from the usual lattice as can be.
ImageVolume centredImage(const Distance& value) {
    return imageFrom(value, Coord::Constant(32),
                     Eigen::Affine3d(Eigen::Translation3d(Vec3::Constant(-15.5))));
}

Distance maskOf(const Distance& distance, double outside = 0, double inside = 1) {
    return [=](const Vec3& p) { return distance(p) < 0 ? inside : outside; };
}

Measures measuresOfImage(const ImageVolume& image, const ImageSolidOptions& options = {},
                         const Context& context = {}) {
    const Mesh mesh = meshGrid(solidOf(image, options, context));
    EXPECT_TRUE(isWatertight(mesh));
    return measure(mesh);
}

TEST_F(ImageSolid, AnyStepsScaleAndPlaceGiveTrueDistances) {
    std::mt19937 random(3);
    std::uniform_real_distribution<double> any(-1, 1);
    for (const double scale : {1.0, 1e-3, 1e3, 0.1}) {
        const Vec3 centre =
            scale == 0.1 ? Vec3(500000, 4000000, 100) : scale * Vec3{any(random), any(random), 7};
        const Eigen::Affine3d place =
            Eigen::Translation3d(centre) *
            Eigen::AngleAxisd(3 * any(random), Vec3{any(random), any(random), 1}.normalized()) *
            Eigen::Scaling(Vec3(scale * Vec3(-0.7, 0.8, 1.1))) * Eigen::Translation3d(-20, -18, -13);
        const Distance truth = ball(10 * scale, centre);
        const Grid solid =
            solidOf(imageFrom([&](const Vec3& p) { return 40 - truth(p) / scale; }, {40, 36, 26}, place),
                    {.isovalue = 40});
        EXPECT_TRUE(solid.indexToWorld().linear().isApprox(0.7 * scale * Eigen::Matrix3d::Identity()));
        double worst = 0;
        forLeafVoxels(solid, [&](const Coord& voxel) {
            const double expected = std::clamp<double>(truth(solid.indexToWorld() * voxel.cast<double>()),
                                                       -solid.background(), solid.background());
            worst = std::max(worst, std::abs(solid.value(voxel) - expected));
        });
        EXPECT_LT(worst, 0.15 * solid.voxelSize()) << scale;
        EXPECT_LT(solid.sample(centre), 0);
    }
}

TEST_F(ImageSolid, AMaskKeepsItsVolumeAtAnyIsovalueAndVoxelSize) {
    const ImageVolume mask = centredImage(maskOf(ball(12), 0, 255));
    const double volume = static_cast<double>(std::count(mask.values.begin(), mask.values.end(), 255));
    EXPECT_NEAR(measuresOfImage(mask, {}, context).volume, volume, 0.005 * volume);
    EXPECT_THAT(warnings, Contains(::testing::AllOf(HasSubstr("127.5"), HasSubstr("--isovalue"))));
    for (const double isovalue : {0.0, 0.5, 254.0})
        EXPECT_NEAR(measuresOfImage(mask, {.isovalue = isovalue}).volume, volume, 0.005 * volume);
    for (const double size : {0.5, 1.0, 1.3})
        EXPECT_NEAR(measuresOfImage(mask, {.voxelSize = size}).volume, volume, 0.015 * volume) << size;
}

TEST_F(ImageSolid, CoarseVoxelsAverageTheSamples) {
    const ImageVolume mask = imageFrom(maskOf(ball(30)), Coord::Constant(70),
                                       Eigen::Affine3d(Eigen::Translation3d(-35, -35, -35)));
    const Grid solid = solidOf(mask, {.resolution = 20});
    EXPECT_NEAR(solid.voxelSize(), 59.0 / 20, 1e-9);
    // One sample for each voxel would give steps of half a voxel.
    EXPECT_LT(vertexErrors(meshGrid(solid), ball(30)).second, 0.25 * solid.voxelSize());
    EXPECT_TRUE(solid.indexToWorld().translation().isZero(0));
}

TEST_F(ImageSolid, AThreadOneSampleThickSurvives) {
    const ImageVolume thread = centredImage(maskOf([](const Vec3& p) {
        return cuboid({10, 0.5, 0.5})(p - Vec3(0, 0.5, 0.5));
    }));
    const Measures measures = measuresOfImage(thread);
    EXPECT_EQ(measures.components, 1);
    EXPECT_TRUE(measures.bounds.isApprox(Bounds(Vec3(-10, 0, 0), Vec3(10, 1, 1)), 1e-3));
    EXPECT_THAT([&] { solidOf(thread, {.voxelSize = 4}); },
                ThrowsMessage<EmptyResult>(HasSubstr("--voxel-size 1")));
}

TEST_F(ImageSolid, LostMaterialIsAWarning) {
    const auto ballAndPlate = [](const Vec3& p) {
        return std::min(p.norm() - 7, std::abs(p.z() - 12.5) - 0.5);
    };
    solidOf(centredImage(maskOf(ballAndPlate)), {.voxelSize = 3}, context);
    EXPECT_THAT(warnings, Contains(HasSubstr("too thin")));
}

TEST_F(ImageSolid, TheBorderClosesTheSurfaceHalfAStepOut) {
    const Eigen::Affine3d place(Eigen::Scaling(1.0, 1.0, 2.0));
    const Measures full = measuresOfImage(
        imageFrom([](const Vec3& p) { return 5 + p.x(); }, {30, 20, 10}, place), {.isovalue = 1});
    EXPECT_TRUE(full.bounds.isApprox(Bounds(Vec3(-0.5, -0.5, -1), Vec3(29.5, 19.5, 19)), 1e-3));
    EXPECT_NEAR(full.volume, 12000, 120);
    EXPECT_EQ(measuresOfImage(imageFrom([](const Vec3&) { return 1; }, {9, 9, 1}, place)).components, 1);
}

TEST_F(ImageSolid, NanIsOutsideAndInfinityIsNoTrouble) {
    const auto value = [](const Vec3& p) {
        if (p.x() > 0) return std::nan("");
        return p.norm() < 2 ? std::numeric_limits<double>::infinity() : 10 - p.norm();
    };
    const Measures half = measuresOfImage(centredImage(value), {.isovalue = 0});
    EXPECT_NEAR(half.volume, ballVolume(10) / 2, 0.015 * ballVolume(10) / 2);
    // The cut is midway between the samples. Redistancing moves its sharp rim a little.
    EXPECT_NEAR(solidOf(centredImage(value), {.isovalue = 0}).sample({0, 4.5, 3.5}), 0, 0.01);
    EXPECT_NEAR(half.bounds.max().x(), 0, 0.1);
    EXPECT_EQ(half.voids, 0);
    EXPECT_THROW(solidOf(centredImage([](const Vec3&) { return std::nan(""); })), EmptyResult);
}

TEST_F(ImageSolid, AllLabelsAreMaterial) {
    const auto labels = [](const Vec3& p) {
        return p.norm() > 12 ? 0 : p.norm() < 5 ? 2 : p.x() < 0 ? 1 : 200;
    };
    const Measures measures = measuresOfImage(centredImage(labels), {}, context);
    EXPECT_NEAR(measures.volume, ballVolume(12), 0.01 * ballVolume(12));
    EXPECT_LT(measures.bounds.center().norm(), 0.01);
    EXPECT_THAT(warnings, Contains(HasSubstr("labels")));
}

TEST_F(ImageSolid, ANoisyScanIsSplitBetweenItsTwoMaterials) {
    for (const double air : {-1000.0, 60.0, 600.0}) {
        std::mt19937 random(5);
        std::normal_distribution<double> noise(0, 40);
        warnings.clear();
        const auto scan = [&](const Vec3& p) {
            return std::round(air + 1400 / (1 + std::exp(3 * (p.norm() - 12))) + noise(random));
        };
        EXPECT_NEAR(measuresOfImage(centredImage(scan), {}, context).volume, ballVolume(12),
                    0.03 * ballVolume(12))
            << air;
        EXPECT_THAT(warnings, Contains(HasSubstr("Otsu")));
    }
}

TEST_F(ImageSolid, ACtScannersPaddingIsNoMaterialOfItsOwn) {
    const auto scan = [](const Vec3& p) {
        return p.head<2>().norm() > 16 ? -3024 : p.x() + (p.norm() < 12 ? 40 : -1000);
    };
    EXPECT_NEAR(measuresOfImage(centredImage(scan)).volume, ballVolume(12), 0.02 * ballVolume(12));
}

TEST_F(ImageSolid, SoftMasksAndDepthsOfOtherProgramsAreRecognised) {
    const Distance soft = [](const Vec3& p) { return std::clamp(0.5 + (12 - p.norm()) / 3, 0.0, 1.0); };
    const Distance depth = [](const Vec3& p) { return 12 - p.norm(); };
    for (const Distance& value : {soft, depth})
        EXPECT_NEAR(measuresOfImage(centredImage(value)).volume, ballVolume(12), 0.006 * ballVolume(12));
}

TEST_F(ImageSolid, SignedDistancesAreNegativeInsideUnlessAnIsovalueIsGiven) {
    const ImageVolume distances = centredImage(torus(9, 4));
    EXPECT_NEAR(measuresOfImage(distances).volume, 2 * kPi * kPi * 9 * 16, 50);
    EXPECT_EQ(measuresOfImage(distances, {.isovalue = 0}, context).voids, 1);
    EXPECT_THAT(warnings, Contains(HasSubstr("leave it out")));
}

TEST_F(ImageSolid, RefusalsSayWhy) {
    const ImageVolume mask = centredImage(maskOf(ball(5), -3, 7));
    EXPECT_THAT([&] { solidOf(mask, {.isovalue = 7}); },
                ThrowsMessage<EmptyResult>(HasSubstr("from -3 to 7")));
    EXPECT_THROW(solidOf(centredImage([](const Vec3&) { return 0; })), EmptyResult);
    EXPECT_THROW(solidOf(mask, {.voxelSize = 1e-5}), TooLarge);
    EXPECT_THROW(solidOf(mask, {.voxelSize = -1}), InvalidArgument);
    EXPECT_THROW(solidOf(ImageVolume{}), InvalidArgument);
    context.maxMemory = 1;
    EXPECT_THROW(imageOf(gridOf(ball(5), 6, 1), ImageForm::Fog, context), TooLarge);
}

TEST_F(ImageSolid, FogHasTheSurfaceHalfWayAndABlankMargin) {
    const Distance truth = ball(9, {1, -2, 0.3});
    const ImageVolume fog = imageOf(gridOf(truth, 13, 0.5), ImageForm::Fog);
    const auto ramp = [&](const Vec3& p) { return std::clamp(127.5 - 255 * truth(p), 0.0, 255.0); };
    EXPECT_EQ(fog.type, SampleType::UInt8);
    EXPECT_THAT(fog.values, ::testing::Pointwise(::testing::FloatNear(0.51F),
                                                 imageFrom(ramp, fog.size, fog.indexToWorld).values));
    EXPECT_EQ(*std::max_element(fog.values.data(), fog.values.data() + fog.sliceSize()), 0);
}

TEST_F(ImageSolid, EveryFormComesBackAsTheSolid) {
    const Distance hollow = [](const Vec3& p) { return std::abs(p.norm() - 9) - 1; };
    // Its fog nowhere reaches 255.
    const Distance thin = [](const Vec3& p) { return std::abs(p.norm() - 9) - 0.36; };
    for (const Distance& shape : {hollow, thin, cuboid({8.2, 6.2, 4.2}), cuboid({8, 6, 4})}) {
        const Grid solid = gridOf(shape, 11, 0.4);
        const Measures truth = measure(meshGrid(solid));
        for (const ImageForm form : {ImageForm::Distance, ImageForm::Fog, ImageForm::Mask}) {
            const Measures back = measuresOfImage(imageOf(solid, form));
            // A mask cannot tell where between two samples the surface lies.
            const bool rough = form == ImageForm::Mask;
            EXPECT_NEAR(back.volume, truth.volume, rough ? 0.21 * truth.area : 0.003 * truth.volume);
            EXPECT_LT((back.bounds.min() - truth.bounds.min()).cwiseAbs().maxCoeff(), rough ? 0.21 : 0.01);
            EXPECT_EQ(back.voids, truth.voids);
        }
    }
}

}  // namespace
}  // namespace vdbtools::test
