// One block of RFC 1951, whose Huffman code is fixed in advance to suit such pictures.

#include "vdbtools/io/print/run_deflate.h"

#include <libdeflate.h>

#include <utility>

#include "vdbtools/io/binary.h"
#include "vdbtools/slice/grey_runs.h"

namespace vdbtools {
namespace {

using std::size_t;

constexpr int kEndOfBlock = 256;
constexpr int kDeflateSymbols = 286;
constexpr size_t kLongestMatch = 258;
constexpr std::uint64_t kAdlerBase = 65521;

struct HuffmanCode {
    std::uint16_t bits;
    std::uint16_t length;
};

constexpr std::uint16_t reversedBits(unsigned code, int length) {
    unsigned turned = 0;
    for (int i = 0; i < length; ++i) turned |= (code >> i & 1) << (length - 1 - i);
    return turned;
}

/// These fill the code exactly.
constexpr int codeLengthOf(int symbol) {
    if (symbol == 0 || symbol == 255 || symbol == kDeflateSymbols - 1) return 3;
    if (symbol <= kEndOfBlock) return symbol == 128 ? 9 : 10;
    return symbol <= kEndOfBlock + 20 ? 6 : 7;
}

constexpr std::array<HuffmanCode, kDeflateSymbols> kSymbolCodes = [] {
    std::array<HuffmanCode, kDeflateSymbols> codes{};
    unsigned next = 0;
    for (std::uint16_t length = 1; length <= 10; ++length, next <<= 1) {
        for (int symbol = 0; symbol < kDeflateSymbols; ++symbol) {
            if (codeLengthOf(symbol) == length) codes[symbol] = {reversedBits(next++, length), length};
        }
    }
    return codes;
}();

/// For each length from 3: its symbol and its extra bits.
constexpr std::array<HuffmanCode, kLongestMatch + 1> kMatchCodes = [] {
    std::array<HuffmanCode, kLongestMatch + 1> codes{};
    size_t length = 3;
    for (int k = 0; k < 28; ++k) {
        const HuffmanCode symbol = kSymbolCodes[kEndOfBlock + 1 + k];
        const int extra = std::max(k / 4 - 1, 0);
        for (int i = 0; i < 1 << extra; ++i) {
            codes[length++] = {static_cast<std::uint16_t>(symbol.bits | i << symbol.length),
                               static_cast<std::uint16_t>(symbol.length + extra)};
        }
    }
    codes[kLongestMatch] = kSymbolCodes.back();
    return codes;
}();

}  // namespace

/// Keeps the stream's end in registers for as long as it lives.
class RunDeflater::Bits {
public:
    Bits(RunDeflater& stream, size_t mostBytes)
        : stream_(stream), word_(stream.waiting_), count_(stream.waitingCount_) {
        stream.reserve(mostBytes);
        end_ = stream.packed_.data() + stream.size_;
    }

    Bits(const Bits&) = delete;
    Bits& operator=(const Bits&) = delete;

    ~Bits() {
        stream_.size_ = end_ - stream_.packed_.data();
        stream_.waiting_ = word_;
        stream_.waitingCount_ = count_;
    }

    /// At most 56 of them.
    void add(std::uint64_t bits, int length) {
        word_ |= bits << count_;
        count_ += length;
        std::memcpy(end_, &word_, sizeof word_);
        end_ += count_ >> 3;
        word_ >>= count_ & 56;
        count_ &= 7;
    }

    void addSymbol(int symbol) { add(kSymbolCodes[symbol].bits, kSymbolCodes[symbol].length); }

    /// Repeats the last byte, or the last four, for at least 3 more.
    void addMatches(size_t count, bool ofWords) {
        while (count > 0) {
            const size_t length = count <= kLongestMatch ? count : std::min(kLongestMatch, count - 3);
            const HuffmanCode code = kMatchCodes[length];
            add(code.bits | std::uint64_t{ofWords} << code.length, code.length + 1);
            count -= length;
        }
    }

    void addRun(std::uint8_t value, size_t count) {
        addSymbol(value);
        if (count > 3) return addMatches(count - 1, false);
        while (--count > 0) addSymbol(value);
    }

private:
    RunDeflater& stream_;
    char* end_ = nullptr;
    std::uint64_t word_;
    int count_;
};

RunDeflater::RunDeflater() {
    constexpr int kLengthCodes = 19;
    Bits bits(*this, 256);
    bits.add(0x0178, 16);
    bits.add(0b101, 3);  // The last block, with a code of its own.
    bits.add(kDeflateSymbols - 257, 5);
    bits.add(4 - 1, 5);
    bits.add(kLengthCodes - 4, 4);
    // The lengths 0 to 15 take four bits each, and the three codes for repeats, which come first, are unused.
    for (int i = 0; i < kLengthCodes; ++i) bits.add(i < 3 ? 0 : 4, 3);
    for (int symbol = 0; symbol < kDeflateSymbols; ++symbol)
        bits.add(reversedBits(codeLengthOf(symbol), 4), 4);
    for (const int length : {1, 0, 0, 1}) bits.add(reversedBits(length, 4), 4);  // The distances 1 and 4.
}

void RunDeflater::reserve(size_t bytes) {
    constexpr size_t kSpare = 32;
    if (size_ + bytes + kSpare > packed_.size()) packed_.resize(2 * (size_ + bytes + kSpare));
}

void RunDeflater::addRun(std::uint8_t value, size_t count) {
    if (count == 0) return;
    if (value != runValue_) flushRun();
    runValue_ = value;
    runLength_ += count;
}

void RunDeflater::flushRun() {
    const size_t count = std::exchange(runLength_, 0);
    if (count == 0) return;
    Bits(*this, count / 256).addRun(runValue_, count);
    sumOfSums_ = (sumOfSums_ + count * sum_ + count * (count + 1) / 2 % kAdlerBase * runValue_) % kAdlerBase;
    sum_ = (sum_ + count * runValue_) % kAdlerBase;
}

void RunDeflater::addBytes(std::span<const std::uint8_t> bytes) {
    if (bytes.empty()) return;
    const std::uint8_t* end = bytes.data() + bytes.size();
    const size_t leading = detail::lengthOfRun(bytes.data(), end);
    addRun(bytes[0], leading);
    if (leading == bytes.size()) return;
    flushRun();
    const std::uint8_t* at = bytes.data() + leading;
    {
        Bits bits(*this, 2 * bytes.size());
        for (size_t count = 0; at + (count = detail::lengthOfRun(at, end)) != end; at += count)
            bits.addRun(*at, count);
    }
    const std::uint32_t adler =
        libdeflate_adler32(sumOfSums_ << 16 | sum_, bytes.data() + leading, at - bytes.data() - leading);
    sum_ = adler & 0xFFFF;
    sumOfSums_ = adler >> 16;
    addRun(*at, end - at);
}

void RunDeflater::addWords(std::uint32_t value, size_t count) {
    if (value == 0) return addRun(0, 4 * count);
    if (count == 0) return;
    flushRun();
    Bits bits(*this, count / 64);
    std::uint64_t total = 0;
    std::uint64_t weighted = 0;
    for (int i = 0; i < 4; ++i) {
        const std::uint8_t byte = value >> 8 * i;
        bits.addSymbol(byte);
        weighted += total += byte;
    }
    bits.addMatches(4 * (count - 1), true);
    sumOfSums_ = (sumOfSums_ + count * (4 * sum_ + weighted) + 2 * count * (count - 1) % kAdlerBase * total) %
                 kAdlerBase;
    sum_ = (sum_ + count * total) % kAdlerBase;
}

std::string RunDeflater::finish() {
    flushRun();
    Bits(*this, 0).addSymbol(kEndOfBlock);
    std::string stream(packed_.data(), size_ + (waitingCount_ > 0 ? 1 : 0));
    return stream += bytesOf(__builtin_bswap32(static_cast<std::uint32_t>(sumOfSums_ << 16 | sum_)));
}

}  // namespace vdbtools
