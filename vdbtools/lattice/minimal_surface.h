#pragma once

#include <string>

#include "vdbtools/core/geometry.h"

namespace vdbtools {

/// A triply periodic minimal surface, as the zeros of the usual short Fourier series. Its period is 1.
class MinimalSurface {
public:
    static std::vector<std::string> names();

    /// @throws InvalidArgument unless it is one of names().
    explicit MinimalSurface(std::string_view name);

    /// A network is on the negative side.
    double value(const Vec3& point, Vec3* gradient = nullptr) const;

    /// In one cell, to a few per cent.
    double area() const;

private:
    std::size_t index_ = 0;
};

}  // namespace vdbtools
