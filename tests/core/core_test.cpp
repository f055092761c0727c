#include <numeric>
#include <random>

#include "tests/support/support.h"
#include "vdbtools/core/disjoint_sets.h"
#include "vdbtools/core/text.h"
#include "vdbtools/platform/memory.h"

namespace vdbtools::test {
namespace {

TEST(Parallel, SortedOrderIsThatOfAStableSort) {
    std::mt19937_64 random(1);
    for (const int shift : {0, 30, 56, 63}) {
        Buffer<std::uint64_t> keys(70000);
        for (std::uint64_t& key : keys) key = random() >> shift;
        Indices expected(keys.size());
        std::iota(expected.begin(), expected.end(), 0);
        std::stable_sort(expected.begin(), expected.end(), [&](auto a, auto b) { return keys[a] < keys[b]; });
        EXPECT_TRUE(sortedOrder(keys) == expected) << shift;
    }
    EXPECT_TRUE(sortedOrder({}).empty());
}

TEST(Parallel, TheEarliestErrorWins) {
    const auto failFrom = [](size_t i) {
        if (i >= 300) throw BadInput(std::to_string(i));
    };
    EXPECT_THAT([&] { forEach(1000, 1, failFrom); }, ThrowsMessage<BadInput>("300"));
}

TEST(DisjointSets, TheRootIsTheLeastMember) {
    constexpr std::uint32_t kCount = 100000;
    DisjointSets sets(kCount);
    forEach(kCount - 7, 100, [&](size_t i) { sets.join(i + 7, i); });
    for (std::uint32_t i = 0; i < kCount; ++i) ASSERT_EQ(sets.root(i), i % 7);
}

TEST(Memory, AmountsAreReadInPowersOf1024) {
    EXPECT_EQ(parseBytes("4G"), size_t{4} << 30);
    EXPECT_EQ(parseBytes("1.5 mib"), size_t{3} << 19);
    EXPECT_EQ(parseBytes("1000"), 1000);
    for (const char* bad : {"", "G", "-1G", "0", "4X", "nan"})
        EXPECT_THROW(parseBytes(bad), InvalidArgument) << bad;
    EXPECT_EQ(formatBytes(1.5 * (1 << 30)), "1.5 GiB");
}

TEST(Text, OnlyCloseNamesAreSuggested) {
    EXPECT_THAT(suggestion("reconstrct", {"mesh", "reconstruct"}), HasSubstr("'reconstruct'"));
    EXPECT_EQ(suggestion("banana", {"mesh", "reconstruct"}), "");
}

}  // namespace
}  // namespace vdbtools::test
