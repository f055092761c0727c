#include <zlib.h>

#include <random>

#include "tests/support/meshes.h"
#include "vdbtools/io/print/run_deflate.h"
#include "vdbtools/io/zip.h"
#include "vdbtools/slice/body.h"
#include "vdbtools/slice/contours.h"
#include "vdbtools/slice/pieces.h"

namespace vdbtools::test {
namespace {

Layer noiseLayer(int width, int height, double share, std::mt19937& random) {
    Layer layer(width, height);
    std::bernoulli_distribution lit(share);
    for (int y = 0; y < height; ++y)
        std::generate_n(layer.row(y), width, [&] { return lit(random) ? kFull : 0; });
    return layer;
}

/// The sizes of the pieces, by flooding voxel by voxel.
std::vector<std::uint64_t> floodedSizes(std::vector<Layer> layers) {
    std::vector<std::uint64_t> sizes;
    const int width = layers[0].width();
    const int height = layers[0].height();
    for (int i = 0; i < width * height * std::ssize(layers); ++i) {
        std::uint64_t size = 0;
        for (std::vector<Coord> open{{i % width, i / width % height, i / width / height}}; !open.empty();) {
            const Coord at = open.back();
            open.pop_back();
            if (at.z() < 0 || at.z() >= std::ssize(layers) || layers[at.z()].at(at.x(), at.y()) == 0)
                continue;
            layers[at.z()].row(at.y())[at.x()] = 0;
            ++size;
            for (int axis = 0; axis < 3; ++axis)
                open.insert(open.end(), {at + Coord::Unit(axis), at - Coord::Unit(axis)});
        }
        if (size > 0) sizes.push_back(size);
    }
    std::ranges::sort(sizes);
    return sizes;
}

TEST(Pieces, AreThoseOfAFlood) {
    std::mt19937 random(1);
    for (const int width : {1, 13, 64, 70}) {
        for (const double share : {0.1, 0.3, 0.6}) {
            std::vector<Layer> layers;
            PieceTracker tracker;
            for (int slab = 0; slab < 4; ++slab) {
                std::vector<Regions> regions;
                for (int i = 0; i <= slab; ++i)
                    regions.emplace_back(
                        Runs::litIn(layers.emplace_back(noiseLayer(width, 19, share, random))));
                tracker.add(regions);
            }
            std::vector<std::uint64_t> sizes;
            for (size_t i = 0; i < tracker.shoots().size(); ++i) {
                if (tracker.isPiece(i)) sizes.push_back(tracker.shoots()[i].voxels);
            }
            std::ranges::sort(sizes);
            EXPECT_EQ(sizes, floodedSizes(layers));
        }
    }
}

TEST(Contours, WindOnceRoundEachLitPixel) {
    std::mt19937 random(2);
    const Layer layer = noiseLayer(23, 17, 0.5, random);
    const std::vector<Contour> contours = contoursOf(layer);
    for (int i = 0; i < 23 * 17; ++i) {
        const Eigen::Vector2d centre = Eigen::Vector2i(i % 23, i / 23).cast<double>().array() + 0.5;
        double angle = 0;
        for (const Contour& contour : contours) {
            for (size_t k = 0; k < contour.points.size(); ++k) {
                const Eigen::Vector2d a = contour.points[k] - centre;
                const Eigen::Vector2d b = contour.points[(k + 1) % contour.points.size()] - centre;
                angle += std::atan2(a.x() * b.y() - a.y() * b.x(), a.dot(b));
            }
        }
        ASSERT_NEAR(angle / (2 * kPi), layer.at(i % 23, i / 23) == 0 ? 0 : 1, 1e-6);
    }
}

TEST(Bodies, OfTurnedBoxesCoverTheirVolume) {
    std::mt19937 random(3);
    std::uniform_real_distribution<double> unit(0.2, 1);
    for (int i = 0; i < 20; ++i) {
        const Vec3 sides{unit(random), unit(random), unit(random)};
        Mesh mesh = boxMesh({Vec3::Zero(), sides});
        const Eigen::AngleAxisd turn(i % 2 * 3 * unit(random),
                                     Vec3{unit(random), unit(random), 1}.normalized());
        for (Vec3& vertex : mesh.vertices) vertex = turn * vertex;
        const BodyPtr body = meshBody(std::make_shared<MeshSolid>(meshSolidOf(mesh)));
        const Frame frame =
            Frame::over(grown(body->bounds(), 0.1), Vec3{unit(random), unit(random), unit(random)} / 20);
        const Context context;
        Stage stage(context, "test");
        double volume = 0;
        forSlabs(*body, frame, stage, 1, [&](int, const Slab& slab) {
            for (const Layer& layer : slab) volume += layer.material() * frame.pitch.prod();
        });
        EXPECT_NEAR(volume / sides.prod(), 1, 0.002);
    }
}

TEST(Bodies, OfMeshesStartAnywhereInANewFrame) {
    const Bounds cube(Vec3::Zero(), Vec3::Ones());
    const BodyPtr body = meshBody(std::make_shared<MeshSolid>(meshSolidOf(boxMesh(cube))));
    const Context context;
    Slab slab;
    const Frame coarse = Frame::over(cube, Vec3::Constant(1.0 / 8));
    fitSlab(slab, coarse);
    body->draw({coarse, 0, context}, slab);
    const Frame fine = Frame::over(cube, Vec3::Constant(1.0 / 32));
    fitSlab(slab, fine);
    body->draw({fine, 2 * kSlabLayers, context}, slab);
    for (const Layer& layer : slab) EXPECT_NEAR(layer.material(), 32 * 32, 1);
}

TEST(RunDeflater, IsReadByZlib) {
    std::mt19937 random(4);
    for (int trial = 0; trial < 50; ++trial) {
        RunDeflater stream;
        std::vector<std::uint8_t> plain;
        for (int piece = 0; piece < trial; ++piece) {
            const size_t count = random() % (size_t{2} << random() % 17);
            const std::uint32_t word =
                std::array<std::uint32_t, 3>{0, ~0U, std::uint32_t(random())}[random() % 3];
            const size_t start = plain.size();
            if (piece % 3 == 0) {
                stream.addRun(word & 255, count);
                plain.insert(plain.end(), count, word & 255);
            } else if (piece % 3 == 1) {
                stream.addWords(word, count);
                for (size_t i = 0; i < 4 * count; ++i) plain.push_back(word >> 8 * (i % 4));
            } else {
                while (plain.size() < start + count)
                    plain.insert(plain.end(), random() % 9, random() % 3 == 0 ? random() : word);
                stream.addBytes(std::span(plain).subspan(start));
            }
        }
        const std::string packed = stream.finish();
        std::vector<std::uint8_t> unpacked(plain.size() + 1);
        uLongf size = unpacked.size();
        ASSERT_EQ(
            uncompress(unpacked.data(), &size, reinterpret_cast<const Bytef*>(packed.data()), packed.size()),
            Z_OK);
        unpacked.resize(size);
        ASSERT_EQ(unpacked, plain);
    }
}

using PrintArchive = FileTest;

TEST_F(PrintArchive, HoldsMoreLayersThanAPlainZip) {
    OutputFile file(folder / "many.zip");
    ZipWriter zip(file);
    for (int i = 0; i < 66'000; ++i) zip.store(std::to_string(i), "layer");
    zip.finish();
    file.commit();
    const InputFile written(file.path(), context);
    EXPECT_EQ(ZipReader(written).unpack("65999").size(), 5);
}

}  // namespace
}  // namespace vdbtools::test
