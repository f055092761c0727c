#pragma once

// OpenVDB's decoders trust every size in a file. So each part of a .vdb is first walked here, and they only
// see bytes whose sizes agree.

#include <vector>

#include "vdbtools/io/binary.h"
#include "vdbtools/io/vdb/vdb_leaf.h"
#include "vdbtools/platform/input_file.h"

namespace vdbtools {

/// What a tree's topology holds.
struct TreeOutline {
    std::vector<Coord> leafOrigins;
    double nodeBytes = 0;  ///< About what its internal nodes take in memory.
};

/// Each method moves past one part of the file.
/// @throws BadInput, with the place, if that part is damaged or cut short.
class VdbScanner {
public:
    VdbScanner(const InputFile& file, size_t position) : file_(file), position_(position) {}

    size_t position() const { return position_; }

    std::string_view take(size_t count);

    template <class Number>
    Number number() {
        return loadAs<Number>(take(sizeof(Number)).data());
    }

    std::string_view text() { return take(number<std::uint32_t>()); }

    /// Returns the same list without the hints for lazy loading, which only hold for this file.
    std::string metadata();

    void transform();
    TreeOutline topology(const LeafFormat& format);

    /// The record of one leaf of numbers or vectors.
    void leaf(const LeafFormat& format);

    /// The same for booleans, which have two masks, and for masks, which have one.
    void bitLeaf(const Coord& origin, int masks);

    void pointIndexLeaf(const LeafFormat& format);

    [[noreturn]] void fail(std::string_view cause) const;
    [[noreturn]] void failShort() const;

private:
    std::string_view rest() const { return file_.bytes().substr(position_); }
    std::vector<double> finiteNumbers(size_t count);
    void linearMap(std::string_view type);
    Coord rootKey();
    void values(size_t count, const LeafFormat& format);
    void internalNode(const Coord& origin, int level, const LeafFormat& format, TreeOutline& outline);

    const InputFile& file_;
    size_t position_;
};

}  // namespace vdbtools
