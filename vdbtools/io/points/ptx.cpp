// Leica's PTX. Each scan is its columns and rows, the scanner's place and axes, a matrix that takes the
// points to the world, and then a line for every ray: x, y, z, an intensity, and perhaps a colour.

#include <fmt/format.h>

#include "vdbtools/io/columns.h"
#include "vdbtools/io/formats.h"
#include "vdbtools/io/scanning.h"

namespace vdbtools {
namespace {

constexpr std::array<std::uint32_t, 10> kPtxHeader{1, 1, 3, 3, 3,
                                                   3, 4, 4, 4, 4};  ///< The numbers in each line.

bool startsLikePtx(std::string_view text) {
    return std::ranges::all_of(kPtxHeader, [&](std::uint32_t expected) {
        std::string_view line;
        while (line.empty() && !text.empty()) line = withoutComment(takeLine(text));
        std::uint32_t count = 0;
        while (parseNumber(takeWord(line))) ++count;
        return count == expected;
    });
}

class PtxReader {
public:
    explicit PtxReader(const InputFile& file)
        : file_(file),
          rows_(parseNumberRows(file, file.text())),
          lengths_(rows_.rowLengths),
          numbers_(rows_.numbers) {}

    Model read() {
        file_.requireRoom(static_cast<double>(lengths_.size()), sizeof(Vec3) + 2 * sizeof(Eigen::Vector4f));
        for (size_t scan = 1; !lengths_.empty(); ++scan) readScan(scan);
        Attributes columns;
        for (size_t k = 0; k < widest_; ++k) {
            Attribute& column =
                columns.emplace_back(std::array{"intensity", "red", "green", "blue"}[k],
                                     k == 0 ? NumberType::Float : NumberType::UInt8, 1, extras_.size());
            for (size_t i = 0; i < extras_.size(); ++i) column.setNumber(i, 0, extras_[i][k]);
        }
        return Model::of(std::move(points_), detail::groupedColumns(std::move(columns)));
    }

private:
    std::span<const double> takeRow() {
        const size_t length = std::exchange(lengths_, lengths_.subspan(1))[0];
        return std::exchange(numbers_, numbers_.subspan(length)).first(length);
    }

    void readScan(size_t scan) {
        const auto fail = [&](std::string_view cause) {
            file_.fail(fmt::format("scan {}: {}", scan, cause));
        };
        if (lengths_.size() < kPtxHeader.size() ||
            !std::ranges::equal(lengths_.first(kPtxHeader.size()), kPtxHeader))
            fail("its header is not two counts, four lines of three numbers and four of four");
        const double rays = numbers_[0] * numbers_[1];
        Eigen::Affine3d toWorld;
        // PTX multiplies row vectors, so its rows are our columns.
        for (int line = 0; line < std::ssize(kPtxHeader); ++line) {
            const std::span<const double> row = takeRow();
            if (row.size() == 4) toWorld.affine().col(line - 6) = Vec3(row.data());
        }
        if (!(rays >= 0 && rays <= static_cast<double>(lengths_.size())))
            fail(fmt::format("the file is cut short at point {} of the {} that it announces", lengths_.size(),
                             rays));
        for (size_t ray = 0; ray < static_cast<size_t>(rays); ++ray) {
            const std::span<const double> row = takeRow();
            if (row.size() < 3) fail(fmt::format("point {} has fewer than three numbers", ray + 1));
            // A ray that met nothing is all zeros.
            if (Vec3(row.data()).isZero(0)) continue;
            points_.positions.push_back(toWorld * Vec3(row.data()));
            const size_t extra = row.size() >= 7 ? 4 : std::min<size_t>(row.size() - 3, 1);
            std::ranges::copy(row.subspan(3, extra), extras_.emplace_back().begin());
            widest_ = std::max(widest_, extra);
        }
    }

    const InputFile& file_;
    NumberRows rows_;
    std::span<const std::uint32_t> lengths_;
    std::span<const double> numbers_;
    Points points_;
    std::vector<std::array<double, 4>> extras_;
    size_t widest_ = 0;
};

}  // namespace

namespace detail {

Format ptxFormat() {
    return {.name = "PTX",
            .holds = "points",
            .attributes = "Cd,intensity",
            .test =
                [](const Probe& probe) {
                    return startsLikePtx(probe.head)                    ? Match::Yes
                           : probe.extension == ".ptx" && !probe.binary ? Match::Perhaps
                                                                        : Match::No;
                },
            .read = [](const InputFile& file, const ReadOptions&) { return PtxReader(file).read(); }};
}

}  // namespace detail
}  // namespace vdbtools
