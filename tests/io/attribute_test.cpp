#include <gmock/gmock.h>

#include <random>

#include "tests/support/support.h"
#include "vdbtools/io.h"
#include "vdbtools/model.h"

namespace vdbtools {
namespace {

/// Of every type, and from its whole range if it is whole.
Attributes randomAttributes(size_t rows, std::mt19937_64& random) {
    Attributes attributes;
    for (int kind = 0; kind <= static_cast<int>(NumberType::Double); ++kind) {
        const auto type = static_cast<NumberType>(kind);
        Attribute& one =
            attributes.emplace_back(std::string(nameOfType(type)), type, kind % 2 == 0 ? 1 : 3, rows);
        withNumberType(type, [&]<class Number>(Number) {
            for (size_t i = 0; i < rows * one.width(); ++i)
                one.numbers<Number>()[i] = static_cast<Number>(one.isWhole() ? random() : random() >> 40);
        });
    }
    return attributes;
}

using AttributeFiles = test::FileTest;

TEST_F(AttributeFiles, ComeBackBitForBitFromTheFormatsThatHaveEveryType) {
    std::mt19937_64 random(1);
    Points points;
    for (int i = 0; i < 300; ++i) points.positions.emplace_back(i, i % 7, i % 3);
    const Attributes given = randomAttributes(points.positions.size(), random);
    for (const char* name : {"a.pcd", "a.las", "a.vdb"}) {
        writeModel(folder / name, Model::of(points, given));
        const Model read = withPointGridsRead(readModel(folder / name));
        for (const Attribute& one : given) {
            const Attribute* found = findAttribute(*read.attributes, one.name);
            ASSERT_NE(found, nullptr) << name << ' ' << one.name;
            const Attribute same = found->convertedTo(one.type());
            for (size_t i = 0; i < same.rows(); ++i) {
                const auto row = static_cast<size_t>(std::lround(read.points->positions[i].x()));
                ASSERT_EQ(std::memcmp(same.row(i), one.row(row), one.rowBytes()), 0)
                    << name << ' ' << one.name;
            }
        }
    }
}

TEST(Attributes, OfAScanStayWithinTheirRangeAnywhereAndWholeOnesAreNeverMixed) {
    std::mt19937_64 random(2);
    std::normal_distribution<double> normal;
    for (const size_t count : {1, 2, 50, 5000}) {
        Points points;
        std::vector<float> constant(count, 0.3F);
        std::vector<float> ramp;
        std::vector<std::int64_t> odd;
        for (size_t i = 0; i < count; ++i) {
            const double far = i % 40 == 39 ? 1e30 : 1;
            points.positions.emplace_back(Vec3{1e6 + normal(random), far * normal(random), i == 7 ? NAN : 0});
            ramp.push_back(static_cast<float>(i % 10));
            odd.push_back(static_cast<std::int64_t>(2 * i + 1));
        }
        const Attributes given{Attribute::of<float>("a", constant), Attribute::of<float>("b", ramp),
                               Attribute::of<std::int64_t>("c", odd)};
        std::vector<Vec3> places{Vec3::Constant(NAN), Vec3::Constant(-HUGE_VAL), Vec3::Constant(1e300)};
        for (int i = 0; i < 2000; ++i)
            places.emplace_back(Vec3{1e6, 0, 0} + std::exp(3 * normal(random)) *
                                                      Vec3{normal(random), normal(random), normal(random)});
        for (const double grain : {0.0, 0.05, 1e9}) {
            const Attributes found = scanAttributeField(points, given, grain)->at(places, {}).values;
            for (size_t i = 0; i < places.size(); ++i) {
                ASSERT_EQ(*found[0].numbers<float>(i), 0.3F);
                ASSERT_NEAR(found[1].number(i), 4.5, 4.5001);
                ASSERT_EQ(*found[2].numbers<std::int64_t>(i) % 2, 1);
            }
        }
    }
}

TEST(Attributes, PatternsMatchWholeNames) {
    EXPECT_TRUE(matchesPattern("Cd, temp*", "temperature"));
    EXPECT_TRUE(matchesPattern("*a*a", "banana"));
    EXPECT_FALSE(matchesPattern("a*a", "a"));
    EXPECT_FALSE(matchesPattern("Cd", "Cd2"));
    EXPECT_FALSE(matchesPattern("none", "none"));
}

}  // namespace
}  // namespace vdbtools
