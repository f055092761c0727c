#include <Eigen/Cholesky>

#include "vdbtools/metacube/objective.h"

namespace vdbtools::modelling {
namespace {

/// A column for each item.
using Unknowns = Eigen::Matrix<float, 8, Eigen::Dynamic>;
using ItemBlock = Eigen::Matrix<float, 8, 8>;

/// In voxels. A steeper field would pass between the points.
constexpr double kLeastFieldRadius = 1;

/// The damped normal equations, solved by conjugate gradients with each item's own block as preconditioner.
class NormalEquations {
public:
    NormalEquations(const std::vector<Linearisation>& parts, const Items& items, bool balls)
        : parts_(parts),
          sums_(parts.size()),
          blocks_(items.size(), ItemBlock::Zero()),
          free_(Unknowns::Ones(8, std::ssize(items))),
          scales_(free_) {
        std::vector<std::vector<ItemBlock>> blocks(parts.size(), blocks_);
        forEach(parts.size(), 1, [&](size_t p) {
            for (size_t k = 0; k < parts[p].rows.size(); ++k)
                blocks[p][parts[p].items[k]].leftCols<6>().noalias() +=
                    parts[p].rows[k] * parts[p].rows[k].head<6>().transpose();
        });
        downhill_ = -gather([&](const Linearisation& part, size_t i, Range) { return part.residuals[i]; });
        for (int i = 0; i < free_.cols(); ++i) {
            for (const std::vector<ItemBlock>& part : blocks) blocks_[i] += part[i];
            const Metacube& item = items[i];
            if (balls || (item.cubeRadius == 0 && downhill_(3, i) < 0)) free_(3, i) = 0;
            if (item.fieldRadius <= kLeastFieldRadius && downhill_(4, i) < 0) free_(4, i) = 0;
            blocks_[i] = free_.col(i).asDiagonal() * blocks_[i] * free_.col(i).asDiagonal();
            // Steps are damped by their size against the item's own.
            scales_.col(i).head<4>().setConstant(
                static_cast<float>(8 / (item.fieldRadius * item.fieldRadius)));
            scales_(4, i) = 4;
            scales_.col(i) += 1e-4F * blocks_[i].diagonal();
        }
        downhill_.array() *= free_.array();
    }

    Unknowns solve(float damping) {
        constexpr int kIterations = 14;
        std::vector<ItemBlock> inverses(blocks_.size());
        for (int i = 0; i < free_.cols(); ++i)
            inverses[i] = (blocks_[i] + ItemBlock(damping * scales_.col(i).asDiagonal()))
                              .llt()
                              .solve(ItemBlock::Identity());
        Unknowns step = Unknowns::Zero(8, free_.cols());
        Unknowns rest = downhill_;
        Unknowns way = step;
        Unknowns eased = step;
        float before = 1;
        for (int k = 0; k < kIterations; ++k) {
            for (int i = 0; i < free_.cols(); ++i) eased.col(i).noalias() = inverses[i] * rest.col(i);
            const float now = rest.cwiseProduct(eased).sum();
            if (!(now > 0)) break;
            way = eased + now / std::exchange(before, now) * way;
            const Unknowns image = gather([&](const Linearisation& part, size_t, Range entries) {
                                       Row sum = Row::Zero();
                                       for (const size_t e : entries)
                                           sum += part.rows[e].cwiseProduct(way.col(part.items[e]));
                                       return sum.sum();
                                   }).cwiseProduct(free_) +
                                   damping * scales_.cwiseProduct(way);
            const float length = now / way.cwiseProduct(image).sum();
            step += length * way;
            rest -= length * image;
        }
        return step.allFinite() ? step : Unknowns::Zero(8, free_.cols());
    }

private:
    /// The sum of all rows, each times `factor` of its residual.
    template <class Factor>
    Unknowns gather(const Factor& factor) {
        forEach(parts_.size(), 1, [&](size_t p) {
            const Linearisation& part = parts_[p];
            Unknowns& sum = sums_[p].setZero(8, free_.cols());
            for (size_t i = 0; i < part.ends.size(); ++i) {
                const Range entries{i == 0 ? 0 : part.ends[i - 1], part.ends[i]};
                const float amount = factor(part, i, entries);
                for (const size_t e : entries) sum.col(part.items[e]) += amount * part.rows[e];
            }
        });
        for (size_t p = 1; p < sums_.size(); ++p) sums_[0] += sums_[p];
        return sums_[0];
    }

    const std::vector<Linearisation>& parts_;
    std::vector<Unknowns> sums_;
    std::vector<ItemBlock> blocks_;
    Unknowns free_;  ///< Zero for a number that is held at its limit.
    Unknowns scales_;
    Unknowns downhill_;
};

Items moved(Items items, const Unknowns& step, double largest) {
    for (int i = 0; i < step.cols(); ++i) {
        Metacube& item = items[i];
        // No item leaps out of the reach of its linear model.
        const Eigen::Matrix<double, 8, 1> own = step.col(i).cast<double>();
        const double boldness = std::max(
            {own.head<4>().norm() / (0.3 * item.fieldRadius), std::abs(own[4]) / 0.3, std::abs(own[5]), 1.0});
        item.centre += own.head<3>() / boldness;
        item.cubeRadius = std::clamp(item.cubeRadius + own[3] / boldness, 0.0, largest);
        item.fieldRadius =
            std::clamp(item.fieldRadius * std::exp(own[4] / boldness), kLeastFieldRadius, largest);
        item.weight = std::clamp(item.weight * std::exp(own[5] / boldness), -30.0, 30.0);
    }
    return items;
}

}  // namespace

void refine(Items& items, const Objective& objective, int steps, bool balls, const Context& context) {
    std::vector<Linearisation> parts;

    float damping = 20;
    for (int step = 0; step < steps; ++step) {
        context.checkCancelled();
        double loss = objective.linearise(items, parts);
        NormalEquations equations(parts, items, balls);
        const double before = loss;
        for (int attempt = 0; attempt < 6 && loss == before; ++attempt) {
            Items tried = moved(items, equations.solve(damping), objective.extent());
            const double after = objective.loss(tried);
            damping *= after < loss ? 0.5F : 5;
            if (after >= loss) continue;
            loss = after;
            items = std::move(tried);
        }
        if (loss > (1 - 1e-4) * before) break;
    }
}

}  // namespace vdbtools::modelling
