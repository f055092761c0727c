#include "vdbtools/reconstruct/cholesky.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "vdbtools/reconstruct/cholesky.cpp"
#include <hwy/foreach_target.h>

#include "vdbtools/core/simd-inl.h"

HWY_BEFORE_NAMESPACE();
namespace vdbtools::recon::HWY_NAMESPACE {

using namespace vdbtools::HWY_NAMESPACE;

/// Takes from four columns, in two vectors' worth of rows, what all the columns before them account for.
HWY_INLINE void updatePanel(double* numbers, size_t stride, size_t first, size_t row) {
    std::array<Doubles, 8> sums;
    const auto place = [&](size_t i) {
        return numbers + (first + i / 2) * stride + row + i % 2 * kDoubleLanes;
    };
    for (size_t i = 0; i < 8; ++i) sums[i] = hn::LoadU(kDoubles, place(i));
    for (const double* earlier = numbers; earlier < numbers + first * stride; earlier += stride) {
        const std::array rows{hn::LoadU(kDoubles, earlier + row),
                              hn::LoadU(kDoubles, earlier + row + kDoubleLanes)};
        for (size_t i = 0; i < 8; ++i)
            sums[i] = hn::NegMulAdd(rows[i % 2], hn::Set(kDoubles, earlier[first + i / 2]), sums[i]);
    }
    for (size_t i = 0; i < 8; ++i) hn::StoreU(sums[i], kDoubles, place(i));
}

/// The right side is one more row, which leaves it divided by the factor.
bool factorise(double* numbers, size_t size, size_t stride) {
    for (size_t first = 0; first < size; first += 4) {
        for (size_t row = first; row <= size; row += 2 * kDoubleLanes)
            updatePanel(numbers, stride, first, row);
        for (size_t j = first; j < std::min(size, first + 4); ++j) {
            double* column = numbers + j * stride;
            const double pivot = column[j];
            if (!(pivot > 0)) return false;
            const Doubles scale = hn::Set(kDoubles, 1 / std::sqrt(pivot));
            for (size_t row = first; row <= size; row += kDoubleLanes)
                hn::StoreU(hn::LoadU(kDoubles, column + row) * scale, kDoubles, column + row);
            for (size_t k = j + 1; k < first + 4; ++k) {
                double* later = numbers + k * stride;
                const Doubles factor = hn::Set(kDoubles, column[k]);
                for (size_t row = first; row <= size; row += kDoubleLanes)
                    hn::StoreU(hn::NegMulAdd(hn::LoadU(kDoubles, column + row), factor,
                                             hn::LoadU(kDoubles, later + row)),
                               kDoubles, later + row);
            }
        }
    }
    return true;
}

}  // namespace vdbtools::recon::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace vdbtools::recon {

HWY_EXPORT(factorise);

// The padding lets whole panels and vectors run past the ends.
SymmetricSystem::SymmetricSystem(size_t size)
    : size_(size), stride_((size + 12) / 4 * 4), numbers_(stride_ * (size + 4)) {}

std::optional<Eigen::VectorXd> SymmetricSystem::solve() && {
    if (!HWY_DYNAMIC_DISPATCH(factorise)(numbers_.data(), size_, stride_)) return std::nullopt;
    Eigen::VectorXd solution(size_);
    for (size_t i = size_; i-- > 0;) {
        const auto later = static_cast<Eigen::Index>(size_ - 1 - i);
        solution[i] = (right(i) - Eigen::VectorXd::Map(&(*this)(i + 1, i), later).dot(solution.tail(later))) /
                      (*this)(i, i);
    }
    return solution;
}

}  // namespace vdbtools::recon
#endif
