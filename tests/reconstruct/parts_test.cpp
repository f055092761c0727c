#include <random>

#include "tests/support/support.h"
#include "vdbtools/reconstruct/blend.h"
#include "vdbtools/reconstruct/cholesky.h"
#include "vdbtools/reconstruct/prepare.h"
#include "vdbtools/reconstruct/search.h"
#include "vdbtools/reconstruct/sign_voting.h"
#include "vdbtools/reconstruct/winding.h"

namespace vdbtools::recon {
namespace {

using namespace test;

Vec3f direction(std::mt19937& random) {
    std::normal_distribution<float> normal;
    return Vec3f{normal(random), normal(random), normal(random)}.normalized();
}

TEST(Search, NeighbourhoodsMatchBruteForce) {
    std::mt19937 random(1);
    Sites sites(3000);
    for (size_t i = 0; i < sites.size(); ++i)
        sites[i] = {direction(random) * (i % 3 == 0 ? 0.5F : 0.01F), Vec3f::Zero(), 0, 0, false};
    const Cloud cloud(sortAlongCurve(sites));
    const Context context;
    Stage stage(context, "test");
    std::atomic<size_t> visited = 0;
    forNeighbourhoods(cloud, stage, 1, [&](size_t i, Neighbours found) {
        ++visited;
        std::vector<float> squares;
        for (const Site& other : cloud.sites())
            squares.push_back((other.position - cloud[i].position).squaredNorm());
        const std::vector<float> byIndex = squares;
        std::partial_sort(squares.begin(), squares.begin() + kNeighbours + 1, squares.end());
        ASSERT_EQ(found.size(), kNeighbours);
        for (int k = 0; k < kNeighbours; ++k) ASSERT_NEAR(byIndex[found[k].index] / squares[k + 1], 1, 1e-3);
    });
    EXPECT_EQ(visited, cloud.size());
}

TEST(Winding, AHemisphereSubtendsItsSolidAngle) {
    Sites sites(40000);
    for (int i = 0; i < 40000; ++i) {
        const double z = (i + 0.5) / 40000;
        const Vec3 normal = Eigen::AngleAxisd(2 * kPi * std::numbers::phi * i, Vec3::UnitZ()) *
                            Vec3(std::sqrt(1 - z * z), 0, z);
        sites[i] = {normal.cast<float>(), normal.cast<float>(), 0.03F, static_cast<float>(2 * kPi / 40000),
                    false};
    }
    const Cloud cloud(sortAlongCurve(sites));
    const Winding winding(cloud);
    for (const float z : {-1.0F, 0.0F, 0.6F}) {
        const Winding::Slope slope = winding.slopeAt({0, 0, z});
        EXPECT_NEAR(slope.value, (1 + z / std::hypot(1, z)) / 2, 0.01);
        EXPECT_NEAR(slope.gradient.z(), 0.5 / std::pow(1 + z * z, 1.5), 0.03);
        EXPECT_NEAR(winding.at({0, 0, z}), slope.value, 0.08);
    }
}

TEST(SignVoting, FalseVotesAreOutvoted) {
    constexpr int kSide = 60;
    std::mt19937 random(1);
    std::array<bool, size_t{kSide} * kSide> truth{};
    for (bool& sign : truth) sign = random() % 2 == 0;
    Buffer<Vote> votes;
    for (int i = 0; i < kSide * kSide; ++i) {
        for (const int step : {1, -1, kSide, -kSide, kSide + 1, -kSide - 1}) {
            const std::uint32_t other = (i + step + kSide * kSide) % (kSide * kSide);
            const float honest = random() % 50 == 0 ? -0.92F : 0.95F;
            votes.push_back({other, truth[i] == truth[other] ? honest : -honest, 1});
        }
    }
    const Election election = electSigns(votes, 6, {});
    EXPECT_EQ(election.groupCount, 1);
    for (int i = 0; i < kSide * kSide; ++i)
        ASSERT_EQ(election.members[i].flipped != election.members[0].flipped, truth[i] != truth[0]);
}

TEST(Blend, RangesHoldTheValuesAndNarrowingChangesNone) {
    std::mt19937 random(1);
    Points points;
    for (int i = 0; i < 4000; ++i) {
        const Vec3 p = direction(random).cast<double>();
        points.positions.emplace_back(p / p.lpNorm<Eigen::Infinity>() + 0.3 * p);
    }
    ReconstructReport report;
    const Scan scan = prepareScan(points, {}, report, {});
    for (const Basis basis : {Basis::Adaptive, Basis::Cubic, Basis::Rbf}) {
        const FieldPtr field = blendDomains(
            decompose(scan.cloud, {basis, 1e-4F, 1e-4F, 0, 0.005F, false}, {}), scan.frame, 0.01F);
        for (int trial = 0; trial < 1000; ++trial) {
            const float half = trial % 2 == 0 ? 0.02F : 0.08F;
            const Vec3 centre = points.positions[trial] + 0.2 * direction(random).cast<double>();
            std::array<std::array<float, 16>, 3> offsets{};
            for (auto& axis : offsets)
                std::ranges::generate(axis, [&] { return half * direction(random).x(); });
            const Batch batch{centre, offsets[0].data(), offsets[1].data(), offsets[2].data(), 16};
            std::array<float, 16> whole{};
            std::array<float, 16> narrowed{};
            field->evaluate(batch, whole.data());
            field->narrow(cubeAround(half, centre), 1e9)->evaluate(batch, narrowed.data());
            ASSERT_EQ(whole, narrowed);
            const Interval range = field->range(cubeAround(half, centre));
            ASSERT_GE(std::ranges::min(whole), range.low - 1e-6);
            ASSERT_LE(std::ranges::max(whole), range.high + 1e-6);
        }
    }
}

TEST(SymmetricSystems, OfEverySizeAreSolvedUnlessIndefinite) {
    std::mt19937 random(1);
    for (int size = 1; size <= 40; ++size) {
        const auto draw = [&](int, int) { return std::normal_distribution<double>()(random); };
        const Eigen::MatrixXd root = Eigen::MatrixXd::NullaryExpr(size, size + 2, draw);
        const Eigen::VectorXd expected = Eigen::VectorXd::LinSpaced(size, 1, 2);
        SymmetricSystem system(size);
        for (int row = 0; row < size; ++row) {
            for (int column = 0; column < size; ++column) {
                const double entry = root.row(row).dot(root.row(column));
                if (column <= row) system(row, column) = entry;
                system.right(row) += entry * expected[column];
            }
        }
        SymmetricSystem indefinite = system;
        indefinite(size - 1, size - 1) = -1;
        EXPECT_LT((std::move(system).solve().value() - expected).norm(), 1e-8) << size;
        EXPECT_FALSE(std::move(indefinite).solve());
    }
}

}  // namespace
}  // namespace vdbtools::recon
