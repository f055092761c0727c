#include "vdbtools/io/vdb/vdb_leaf.h"

#include "vdbtools/core/bits.h"
#include "vdbtools/io/binary.h"
#include "vdbtools/io/vdb/vdb_blosc.h"

namespace vdbtools {
namespace {

/// What a leaf's inactive voxels hold. Of two values, the second is where the record's mask is set.
enum LeafMode : std::uint8_t {
    Background,
    MinusBackground,
    OneValue,
    MinusOrPlusBackground,
    ValueOrBackground,
    TwoValues,
    AllStored,
};

constexpr size_t kMaskBytes = sizeof(LeafMask);

size_t inactiveValueCount(int mode) {
    return mode == TwoValues ? 2 : size_t{mode == OneValue || mode == ValueOrBackground};
}

bool hasPickingMask(int mode) {
    return mode >= MinusOrPlusBackground && mode <= TwoValues;
}

size_t countBits(std::string_view mask) {
    size_t count = 0;
    for (size_t at = 0; at < mask.size(); at += 8) count += std::popcount(loadAs<std::uint64_t>(&mask[at]));
    return count;
}

using detail::forSetBits;

/// The inactive voxels that hold `value`.
LeafMask inactiveWith(const float* values, const LeafMask& active, float value) {
    LeafMask mask;
    for (size_t word = 0; word < mask.size(); ++word)
        mask[word] = ~active[word] & bitsWhere([&](int bit) { return values[64 * word + bit] == value; });
    return mask;
}

struct Inactive {
    LeafMode mode = Background;
    std::array<float, 2> values{};
    LeafMask second{};
};

Inactive classifyInactive(const float* values, const LeafMask& active, float background) {
    Inactive inactive;
    std::array<LeafMask, 2> holders{};
    size_t distinct = 0;
    for (size_t word = 0; word < active.size(); ++word) {
        while (const std::uint64_t left = ~(active[word] | holders[0][word] | holders[1][word])) {
            if (distinct == 2) return {.mode = AllStored};
            inactive.values[distinct] = values[64 * word + std::countr_zero(left)];
            holders[distinct] = inactiveWith(values, active, inactive.values[distinct]);
            ++distinct;
        }
    }
    auto& [first, second] = inactive.values;
    if (distinct == 1 && first != background)
        inactive.mode = first == -background ? MinusBackground : OneValue;
    if (distinct < 2) return inactive;
    const bool swapped = first == background;
    if (swapped) std::swap(first, second);
    inactive.second = holders[swapped ? 0 : 1];
    inactive.mode = first == -background ? MinusOrPlusBackground : ValueOrBackground;
    if (second != background) inactive.mode = TwoValues;
    return inactive;
}

}  // namespace

std::optional<LeafRecord> scanValues(std::string_view bytes, size_t count, const LeafFormat& format) {
    const size_t maskBytes = count / 8;
    if (bytes.size() <= maskBytes) return LeafRecord{.size = maskBytes + 1};
    LeafRecord record;
    record.mode = static_cast<std::uint8_t>(bytes[maskBytes]);
    if (record.mode > AllStored) return std::nullopt;
    record.valuesAt = maskBytes + 1 + inactiveValueCount(record.mode) * format.valueBytes +
                      (hasPickingMask(record.mode) ? maskBytes : 0);
    record.valueCount =
        format.activeOnly && record.mode != AllStored ? countBits(bytes.substr(0, maskBytes)) : count;
    const auto plain = static_cast<std::int64_t>(record.valueCount * format.storedBytes);
    // An empty list of half floats has not even a length.
    if (!(format.blosc || format.zip) || (plain == 0 && format.storedBytes < format.valueBytes)) {
        record.size = record.valuesAt + plain;
        return record;
    }
    const size_t dataAt = record.valuesAt + sizeof(std::int64_t);
    record.size = dataAt;
    if (record.size > bytes.size()) return record;
    // A length that is not positive stands for plain values.
    const auto length = loadAs<std::int64_t>(&bytes[record.valuesAt]);
    if (length <= 0 ? length != -plain : length > 2 * plain + 64) return std::nullopt;
    record.size += std::abs(length);
    if (length > 0 && format.blosc && record.size <= bytes.size() &&
        !isBloscFrameOf(bytes.substr(dataAt, length), plain))
        return std::nullopt;
    return record;
}

bool decodeLeaf(std::string_view record, const LeafFormat& format, float background, LeafMask& active,
                float* values) {
    const LeafRecord layout = scanLeaf(record, format).value_or(LeafRecord());
    active = loadAs<LeafMask>(record.data());
    LeafValues packed;
    float* stored = layout.valueCount == kLeafVoxels ? values : packed.data();
    const size_t plain = layout.valueCount * sizeof(float);
    const char* data = record.data() + layout.valuesAt;
    if (!format.blosc || loadAs<std::int64_t>(data) <= 0) {
        std::memcpy(stored, record.data() + record.size() - plain, plain);
    } else if (plain > 0 && !detail::unpackBlosc(data + sizeof(std::int64_t), stored, plain)) {
        return false;
    }
    if (stored == values) return true;

    std::array<float, 2> inactive{layout.mode == Background ? background : -background, background};
    std::memcpy(inactive.data(), &record[kMaskBytes + 1], inactiveValueCount(layout.mode) * sizeof(float));
    std::fill_n(values, kLeafVoxels, inactive[0]);
    if (hasPickingMask(layout.mode))
        forSetBits(loadAs<LeafMask>(data - kMaskBytes), [&](size_t i) { values[i] = inactive[1]; });
    forSetBits(active, [&](size_t i) { values[i] = *stored++; });
    return true;
}

void encodeLeaf(const float* values, const LeafMask& active, float background, bool blosc,
                std::string& bytes) {
    const auto append = [&](const void* data, size_t size) {
        bytes.append(static_cast<const char*>(data), size);
    };
    const Inactive inactive = classifyInactive(values, active, background);
    append(active.data(), kMaskBytes);
    append(&inactive.mode, 1);
    append(inactive.values.data(), inactiveValueCount(inactive.mode) * sizeof(float));
    if (hasPickingMask(inactive.mode)) append(inactive.second.data(), kMaskBytes);

    LeafValues packed;
    std::span<const float> stored(values, kLeafVoxels);
    if (inactive.mode != AllStored) {
        size_t count = 0;
        forSetBits(active, [&](size_t i) { packed[count++] = values[i]; });
        stored = std::span(packed).first(count);
    }
    if (!blosc) return append(stored.data(), stored.size_bytes());
    appendBloscFloats(stored, bytes);
}

bool detail::encodeVectorLeaf(const Vec3f* values, const LeafMask& active, std::string& bytes) {
    LeafMask inactive = active;
    for (std::uint64_t& word : inactive) word = ~word;
    std::uint32_t bits = 0;
    forSetBits(inactive, [&](size_t i) {
        for (const float x : values[i]) bits |= std::bit_cast<std::uint32_t>(x);
    });
    if (bits != 0) return false;
    std::array<Vec3f, kLeafVoxels> packed;
    size_t count = 0;
    forSetBits(active, [&](size_t i) { packed[count++] = values[i]; });
    bytes.append(reinterpret_cast<const char*>(active.data()), kMaskBytes);
    bytes += char{Background};
    appendBloscFloats({packed[0].data(), 3 * count}, bytes);
    return true;
}

}  // namespace vdbtools
