// A grid of points is stored in passes over its leaves: the sizes of the voxels' records, the attributes'
// headers, a pass of page headers for each attribute, the voxels, and a pass of data for each attribute. A
// page holds the arrays of several leaves.

#include "vdbtools/io/vdb/vdb_point_scanner.h"

#include "vdbtools/io/vdb/vdb_blosc.h"

namespace vdbtools {
namespace {

struct StoredArray {
    size_t bytes = 0;       ///< In the file, unless it is in a page.
    size_t plainBytes = 0;  ///< Unpacked.
    bool uniform = false;
    bool paged = false;
    std::int32_t pageBytes = 0;  ///< Of the page that it starts, if any; negative if that is not packed.
    std::int32_t pagePlainBytes = 0;
};

class PointScanner {
public:
    PointScanner(VdbScanner& scanner, const AttributeSize& sizeOf) : scanner_(scanner), sizeOf_(sizeOf) {}

    double scan(size_t leafCount) {
        const size_t passes = scanner_.number<std::uint16_t>();
        if (leafCount == 0) return 0;
        require(passes >= 4 && passes % 2 == 0);
        attributes_.resize((passes - 4) / 2);
        scanner_.take(leafCount * sizeof(std::uint16_t));
        for (size_t leaf = 0; leaf < leafCount; ++leaf) headers();
        for (std::vector<StoredArray>& arrays : attributes_) pageHeaders(arrays);
        for (size_t leaf = 0; leaf < leafCount; ++leaf) voxels();
        double memory = kLeafBytes * static_cast<double>(leafCount);
        for (const std::vector<StoredArray>& arrays : attributes_) {
            for (const StoredArray& array : arrays) {
                data(array);
                memory += static_cast<double>(array.plainBytes);
            }
        }
        return memory;
    }

private:
    void require(bool sound) const {
        if (!sound) scanner_.fail("the attributes of its points have impossible sizes");
    }

    void headers() {
        if (!shared_) descriptor();
        for (size_t i = 0; i < valueSizes_.size(); ++i) attributes_[i].push_back(arrayHeader(valueSizes_[i]));
    }

    void descriptor() {
        constexpr int kShared = 1;
        constexpr int kPadded = 2;
        const auto flags = scanner_.number<std::uint8_t>();
        const auto count = scanner_.number<std::uint64_t>();
        require(flags <= (kShared | kPadded) && count <= attributes_.size());
        shared_ = (flags & kShared) != 0;
        valueSizes_.resize(count);
        for (size_t& size : valueSizes_) {
            const std::string type(scanner_.text());
            size = sizeOf_(type, std::string(scanner_.text()));
        }
        std::vector<bool> named(count);
        for (size_t i = 0; i < count; ++i) {
            scanner_.text();
            const auto place = scanner_.number<std::uint64_t>();
            require(place < count && !named[place]);
            named[place] = true;
        }
        for (auto groups = scanner_.number<std::uint64_t>(); groups > 0; --groups) {
            scanner_.text();
            require(scanner_.number<std::uint64_t>() < 8 * count);
        }
        const size_t start = scanner_.position();
        const size_t kept = scanner_.metadata().size();
        require(kept == scanner_.position() - start);
        if ((flags & kPadded) != 0) scanner_.take(scanner_.number<std::uint64_t>());
    }

    StoredArray arrayHeader(size_t valueSize) {
        constexpr size_t kCountedHeader = 6;
        constexpr int kTransient = 1;
        constexpr int kConstantStride = 8;
        constexpr int kStrided = 1;
        constexpr int kUniform = 2;
        constexpr int kPaged = 8;
        StoredArray array{.bytes = scanner_.number<std::uint64_t>() - kCountedHeader};
        const auto flags = scanner_.number<std::uint8_t>();
        const auto layout = scanner_.number<std::uint8_t>();
        const size_t size = scanner_.number<std::uint32_t>();
        const size_t stride = (layout & kStrided) != 0 ? scanner_.number<std::uint32_t>() : 1;
        const size_t values = (flags & kConstantStride) != 0 ? size * stride : stride;
        require(flags < 0x20 && (flags & kTransient) == 0 && values > 0 && values <= UINT32_MAX);
        array.uniform = (layout & kUniform) != 0;
        array.paged = (layout & kPaged) != 0;
        array.plainBytes = valueSize * (array.uniform ? 1 : values);
        require(array.bytes == array.plainBytes || !(array.paged || array.uniform));
        return array;
    }

    void pageHeaders(std::vector<StoredArray>& arrays) {
        size_t left = 0;
        for (StoredArray& array : arrays) {
            if (!array.paged) continue;
            if (left == 0) {
                array.pageBytes = scanner_.number<std::int32_t>();
                require(array.pageBytes != INT32_MIN);
                array.pagePlainBytes =
                    array.pageBytes > 0 ? scanner_.number<std::int32_t>() : -array.pageBytes;
                left = std::max(0, array.pagePlainBytes);
            }
            require(array.bytes <= left);
            left -= array.bytes;
        }
        require(left == 0);
    }

    void voxels() {
        constexpr size_t kPlainBytes = kLeafVoxels * sizeof(std::uint32_t);
        scanner_.take(sizeof(LeafMask));
        const auto bytes = scanner_.number<std::uint16_t>();
        block(bytes == UINT16_MAX ? kPlainBytes : bytes, kPlainBytes, bytes != UINT16_MAX);
    }

    void data(const StoredArray& array) {
        if (array.paged) return block(std::abs(array.pageBytes), array.pagePlainBytes, array.pageBytes > 0);
        block(array.bytes, array.plainBytes, !array.uniform && scanner_.number<std::uint8_t>() == 1);
    }

    void block(size_t bytes, size_t plainBytes, bool packed) {
        constexpr size_t kPaddedTo = 128;
        const std::string_view stored = scanner_.take(bytes);
        if (!packed) return require(bytes == plainBytes);
        require(isBloscFrameOf(stored, plainBytes) ||
                (plainBytes < kPaddedTo && isBloscFrameOf(stored, kPaddedTo)));
    }

    VdbScanner& scanner_;
    const AttributeSize& sizeOf_;
    bool shared_ = false;  ///< Whether the last descriptor holds for all further leaves.
    std::vector<size_t> valueSizes_;
    std::vector<std::vector<StoredArray>> attributes_;
};

}  // namespace

double scanPointLeaves(VdbScanner& scanner, size_t leafCount, const AttributeSize& sizeOf) {
    return PointScanner(scanner, sizeOf).scan(leafCount);
}

}  // namespace vdbtools
