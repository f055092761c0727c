#include "vdbtools/grid/bit_cube.h"

#include <bit>

namespace vdbtools {
namespace {

using Rows = BitCube::Rows;
constexpr int kLast = BitCube::kSide + 2;

template <class Row>
Rows rowsOf(const Row& row) {
    Rows rows{};
    for (int x = 1; x <= kLast; ++x) {
        for (int y = 1; y <= kLast; ++y) rows[x][y] = static_cast<std::uint16_t>(row(x, y));
    }
    return rows;
}

/// The outermost `layers` of the padded cube.
Rows border(int layers) {
    const unsigned whole = (1U << kLast) - 1;
    const unsigned middle = (whole >> 2 * layers) << layers;
    return rowsOf([&](int x, int y) {
        return std::min(x, y) <= layers || std::max(x, y) > kLast - layers ? whole : whole & ~middle;
    });
}

/// Corners less edges plus squares less cubes, between the voxels of material.
int eulerNumber(const Rows& rows) {
    int sum = 0;
    for (int x = 1; x <= kLast; ++x) {
        for (int y = 1; y <= kLast; ++y) {
            const std::array<unsigned, 4> r{rows[x][y], rows[x + 1][y], rows[x][y + 1], rows[x + 1][y + 1]};
            const auto runs = [](unsigned bits) { return std::popcount(bits & ~(bits >> 1)); };
            sum += runs(r[0]) - runs(r[0] & r[1]) - runs(r[0] & r[2]) + runs(r[0] & r[1] & r[2] & r[3]);
            // The mesher also spans a ring of six corners with material.
            unsigned rings = 0;
            for (int i = 0; i < 4; ++i) {
                const unsigned sides = r[i ^ 1] & r[i ^ 2];
                rings |= sides & sides >> 1 & ~r[i] & r[i] >> 1 & r[i ^ 3] & ~(r[i ^ 3] >> 1);
            }
            if (rings != 0) sum += std::popcount(rings);
        }
    }
    return sum;
}

/// Grows `piece` by a step within `allowed`, and returns whether it changed.
bool spread(Rows& piece, const Rows& allowed, bool material) {
    unsigned changed = 0;
    for (int x = 1; x <= kLast; ++x) {
        for (int y = 1; y <= kLast; ++y) {
            const unsigned own = piece[x][y];
            const unsigned beside = piece[x - 1][y] | piece[x + 1][y] | piece[x][y - 1] | piece[x][y + 1];
            unsigned reached = own | own << 1 | own >> 1 | beside;
            if (!material)
                reached |= beside << 1 | beside >> 1 | piece[x - 1][y - 1] | piece[x - 1][y + 1] |
                           piece[x + 1][y - 1] | piece[x + 1][y + 1];
            piece[x][y] = reached & allowed[x][y];
            changed |= piece[x][y] ^ own;
        }
    }
    return changed != 0;
}

struct Pieces {
    int all = 0;
    int atBorder = 0;
};

Pieces countPieces(Rows left, bool material) {
    static const Rows outer = border(2);
    Pieces pieces;
    for (int x = 1; x <= kLast; ++x) {
        for (int y = 1; y <= kLast; ++y) {
            while (left[x][y] != 0) {
                Rows piece{};
                piece[x][y] = left[x][y] & -left[x][y];
                while (spread(piece, left, material)) {
                }
                left = rowsOf([&](int i, int j) { return left[i][j] & ~piece[i][j]; });
                ++pieces.all;
                pieces.atBorder +=
                    int{rowsOf([&](int i, int j) { return piece[i][j] & outer[i][j]; }) != Rows{}};
            }
        }
    }
    return pieces;
}

}  // namespace

BitCube::Topology BitCube::topology() const {
    static const Rows padding = border(1);
    const auto spaceRound = [](const Rows& rows) {
        return rowsOf([&](int x, int y) { return ~rows[x][y] & ((1U << kLast) - 1); });
    };
    const Rows padded = rowsOf([&](int x, int y) { return material_[x][y] | padding[x][y]; });
    const Pieces material = countPieces(material_, true);
    const Pieces space = countPieces(spaceRound(padded), false);
    // Loops are pieces plus cavities less the Euler number. By Alexander duality, the space has as many as
    // the material has once it is padded with more.
    const int inMaterial =
        material.all + countPieces(spaceRound(material_), false).all - 1 - eulerNumber(material_);
    const int inSpace = countPieces(padded, true).all + space.all - eulerNumber(padded);
    return {inMaterial + inSpace, material.atBorder, space.atBorder};
}

}  // namespace vdbtools
