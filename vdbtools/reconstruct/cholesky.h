#pragma once

#include <optional>

#include "vdbtools/core/geometry.h"

namespace vdbtools::recon {

/// A small symmetric system of equations. Eigen's own solver is compiled for the oldest processors, and at
/// this size takes several times as long.
class SymmetricSystem {
public:
    /// All its numbers start as zero.
    explicit SymmetricSystem(size_t size);

    /// Only the lower triangle counts, so `row` is at least `column`.
    double& operator()(size_t row, size_t column) { return numbers_[column * stride_ + row]; }
    double& right(size_t row) { return (*this)(size_, row); }

    /// By Cholesky's method, which uses the system up. Nothing, unless it is positive definite.
    std::optional<Eigen::VectorXd> solve() &&;

private:
    size_t size_;
    size_t stride_;
    std::vector<double> numbers_;
};

}  // namespace vdbtools::recon
