#include "vdbtools/metacube/sturm.h"

#include <algorithm>
#include <cmath>

namespace vdbtools {
namespace {

double valueOf(const Sextic& p, double x) {
    double sum = 0;
    for (int i = 6; i >= 0; --i) sum = sum * x + p[i];
    return sum;
}

/// Between 0 and 1 a polynomial stays below the greatest of its Bernstein coefficients.
double upperBound(Sextic p) {
    constexpr Sextic kBinomials{1, 6, 15, 20, 15, 6, 1};
    for (int i = 0; i < 7; ++i) p[i] /= kBinomials[i];
    for (int round = 1; round < 7; ++round) {
        for (int i = 6; i >= round; --i) p[i] += p[i - 1];
    }
    return std::ranges::max(p);
}

class SturmSequence {
public:
    explicit SturmSequence(const Sextic& p) {
        Sextic slope{};
        for (int i = 0; i < 6; ++i) slope[i] = (i + 1) * p[i + 1];
        if (!add(p, 0) || !add(slope, 0)) return;
        while (degrees_[count_ - 1] > 0) {
            Sextic rest = members_[count_ - 2];
            const Sextic& divisor = members_[count_ - 1];
            const int degree = degrees_[count_ - 1];
            for (int top = degrees_[count_ - 2]; top >= degree; --top) {
                const double factor = rest[top] / divisor[degree];
                for (int i = 0; i < degree; ++i) rest[top - degree + i] -= factor * divisor[i];
                rest[top] = 0;
            }
            for (double& coefficient : rest) coefficient = -coefficient;
            if (!add(rest, 1e-13)) return;
        }
    }

    /// It falls by one at each distinct root.
    int signChanges(double x) const {
        int changes = 0;
        double last = 0;
        for (int i = 0; i < count_; ++i) {
            const double value = valueOf(members_[i], x);
            changes += value * last < 0 ? 1 : 0;
            if (value != 0) last = value;
        }
        return changes;
    }

private:
    /// Scales a member to 1. Leading terms that hardly count between 0 and 1 go, since dividing by them would
    /// ruin the rest.
    bool add(Sextic p, double noise) {
        double size = 0;
        for (const double coefficient : p) size = std::max(size, std::abs(coefficient));
        if (size <= noise) return false;
        for (double& coefficient : p) coefficient /= size;
        int degree = 6;
        while (std::abs(p[degree]) < 1e-7) p[degree--] = 0;
        members_[count_] = p;
        degrees_[count_++] = degree;
        return true;
    }

    std::array<Sextic, 7> members_{};
    std::array<int, 7> degrees_{};
    int count_ = 0;
};

}  // namespace

std::optional<double> firstRoot(const Sextic& polynomial) {
    constexpr int kHalvings = 22;
    if (upperBound(polynomial) < 0) return std::nullopt;
    const SturmSequence sequence(polynomial);
    const int atStart = sequence.signChanges(0);
    double low = 0;
    double high = 1;
    int roots = atStart - sequence.signChanges(1);
    // A change of sign is proof of a root, whatever rounding has done to the count.
    bool crosses = valueOf(polynomial, 1) >= 0;
    if (!crosses && roots <= 0) return std::nullopt;
    for (int i = 0; i < kHalvings; ++i) {
        const double middle = (low + high) / 2;
        const bool reached = valueOf(polynomial, middle) >= 0;
        const int before = crosses && roots <= 1 ? 0 : atStart - sequence.signChanges(middle);
        if (reached || before > 0) {
            high = middle;
            roots = before;
            crosses = reached;
        } else {
            low = middle;
        }
    }
    if (crosses || valueOf(polynomial, high) > -1e-9 * std::abs(polynomial[0])) return high;
    return valueOf(polynomial, 1) >= 0 ? std::optional(1.0) : std::nullopt;
}

}  // namespace vdbtools
