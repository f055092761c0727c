#include "vdbtools/io/vdb/vdb_blosc.h"

#include <blosc.h>

#include <utility>

#include "vdbtools/grid/lattice.h"
#include "vdbtools/io/binary.h"

namespace vdbtools {
namespace {

/// Writes an LZ4 block: runs of literal bytes, each but the last followed by a copy of earlier ones.
class Lz4Block {
public:
    Lz4Block(std::string_view input, char* out) : input_(input), out_(out) {}

    /// Looks for repeats from `first` on, and returns the end of the block.
    char* encode(size_t first) {
        // The format ends in five literals, and no copy starts within the last twelve bytes.
        const size_t copyEnd = input_.size() - 5;
        std::array<std::uint16_t, 256> latest{};
        for (size_t at = std::max<size_t>(first, 1); at + 12 < input_.size();) {
            const auto word = loadAs<std::uint32_t>(&input_[at]);
            const size_t earlier = std::exchange(latest[word * 2654435761U >> 24], at);
            if (loadAs<std::uint32_t>(&input_[earlier]) != word) {
                ++at;
                continue;
            }
            const size_t length = matchLength(earlier, at, copyEnd);
            putLiterals(at, length - kShortestCopy);
            put(out_, static_cast<std::uint16_t>(at - earlier));
            putLongLength(length - kShortestCopy);
            done_ = at += length;
        }
        putLiterals(input_.size(), 0);
        return out_;
    }

private:
    static constexpr size_t kShortestCopy = 4;

    size_t matchLength(size_t earlier, size_t at, size_t end) const {
        size_t length = kShortestCopy;
        for (; at + length + 8 <= end; length += 8) {
            const std::uint64_t differing = loadAs<std::uint64_t>(&input_[earlier + length]) ^
                                            loadAs<std::uint64_t>(&input_[at + length]);
            if (differing != 0) return length + std::countr_zero(differing) / 8;
        }
        while (at + length < end && input_[earlier + length] == input_[at + length]) ++length;
        return length;
    }

    void putLiterals(size_t end, size_t copyCode) {
        const size_t count = end - done_;
        put(out_,
            static_cast<std::uint8_t>(std::min<size_t>(count, 15) << 4 | std::min<size_t>(copyCode, 15)));
        putLongLength(count);
        out_ = std::copy_n(&input_[done_], count, out_);
    }

    void putLongLength(size_t length) {
        if (length < 15) return;
        for (length -= 15; length >= 255; length -= 255) put(out_, std::uint8_t{255});
        put(out_, static_cast<std::uint8_t>(length));
    }

    std::string_view input_;
    char* out_;
    size_t done_ = 0;
};

/// The first byte of the floats, of 0 to 3, in which a search is likely to find repeats.
size_t firstOrderlyByte(std::span<const float> values, const char* planes) {
    const size_t count = values.size();
    // Flat faces and extrusions repeat whole values, and integers repeat their low halves.
    std::array<std::uint16_t, 256> seen{};
    size_t repeats = 0;
    for (const float value : values.first(std::min<size_t>(count, 96))) {
        const auto low = static_cast<std::uint16_t>(std::bit_cast<std::uint32_t>(value));
        repeats += size_t{std::exchange(seen[(low ^ low >> 8) & 255], low) == low};
    }
    // Neighbouring colours of a band are often copies, but too few to be worth a search.
    if (repeats >= (count > kLeafVoxels ? 72 : 16)) return 0;
    std::uint16_t steady = 0;
    for (size_t i = 2 * count + 1; i < 3 * count; ++i)
        steady += static_cast<std::uint16_t>(planes[i] == planes[i - 1]);
    return steady > count / 4 ? 2 : 3;
}

/// A stream is its length and its bytes, which are plain if they are as many as the input.
void putBloscStream(std::string_view input, size_t searchFrom, char*& out) {
    char* start = out + sizeof(std::int32_t);
    char* end = searchFrom < input.size() ? Lz4Block(input, start).encode(searchFrom) : start + input.size();
    if (end >= start + input.size()) end = std::copy(input.begin(), input.end(), start);
    put(out, static_cast<std::int32_t>(end - start));
    out = end;
}

/// Returns the frame's end. It is one block, of the floats' first bytes, then their second, and so on.
char* putBloscFrame(std::span<const float> values, char* frame) {
    constexpr std::uint8_t kUnsplit = 0x10;
    constexpr size_t kFewestToSplit = 128;
    const size_t count = values.size();
    std::array<char, 3 * sizeof(LeafValues)> planes;
    for (size_t i = 0; i < count; ++i) {
        const auto bits = std::bit_cast<std::uint32_t>(values[i]);
        for (size_t byte = 0; byte < sizeof(float); ++byte)
            planes[byte * count + i] = static_cast<char>(bits >> 8 * byte);
    }
    const size_t orderly = firstOrderlyByte(values, planes.data());
    const bool split = count >= kFewestToSplit;

    char* out = frame;
    put(out, std::uint8_t{2});  // The version of the frame's format.
    put(out, std::uint8_t{BLOSC_LZ4_VERSION_FORMAT});
    put(out, static_cast<std::uint8_t>(BLOSC_DOSHUFFLE | (split ? 0 : kUnsplit) | BLOSC_LZ4_FORMAT << 5));
    put(out, std::uint8_t{sizeof(float)});
    put(out, static_cast<std::int32_t>(values.size_bytes()));
    put(out, static_cast<std::int32_t>(values.size_bytes()));  // Of a block.
    char* frameSize = std::exchange(out, out + sizeof(std::int32_t));
    put(out, static_cast<std::int32_t>(BLOSC_MIN_HEADER_LENGTH +
                                       sizeof(std::int32_t)));  // Where the block starts.
    if (split) {
        for (size_t byte = 0; byte < sizeof(float); ++byte)
            putBloscStream({&planes[byte * count], count}, byte < orderly ? count : 0, out);
    } else {
        putBloscStream({planes.data(), values.size_bytes()}, orderly * count, out);
    }
    put(frameSize, static_cast<std::int32_t>(out - frame));
    return out;
}

}  // namespace

void appendBloscFloats(std::span<const float> values, std::string& bytes) {
    constexpr size_t kFewestToPack = 32;
    std::array<char, 3 * sizeof(LeafValues) + 128> frame;
    const auto plain = static_cast<std::int64_t>(values.size_bytes());
    const std::int64_t packed =
        values.size() < kFewestToPack ? plain : putBloscFrame(values, frame.data()) - frame.data();
    // A length that is not positive stands for plain values.
    bytes += bytesOf(packed < plain ? packed : -plain);
    bytes.append(packed < plain ? frame.data() : reinterpret_cast<const char*>(values.data()),
                 std::min(packed, plain));
}

bool isBloscFrameOf(std::string_view frame, size_t plainBytes) {
    constexpr size_t kFrameHeader = 16;
    return frame.size() >= kFrameHeader && loadAs<std::uint32_t>(&frame[4]) == plainBytes &&
           loadAs<std::uint32_t>(&frame[12]) == frame.size();
}

// Blosc crashes if it cannot get its scratch space, which is a few blocks. So more than that is tried first,
// enough for other threads to take theirs meanwhile.
bool detail::unpackBlosc(const char* frame, void* plain, size_t plainBytes) {
    constexpr size_t kSpareBytes = 64 << 10;
    constexpr size_t kLargestBlock = 1 << 20;
    void* volatile trial = std::malloc(4 * std::min(plainBytes, kLargestBlock) + kSpareBytes);
    if (trial == nullptr) throw std::bad_alloc();
    std::free(trial);
    return std::cmp_equal(blosc_decompress_ctx(frame, plain, plainBytes, 1), plainBytes);
}

}  // namespace vdbtools
