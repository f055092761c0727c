#include "vdbtools/field/combine.h"

#include "vdbtools/core/error.h"

namespace vdbtools {
namespace {

/// It rises with each argument, so it maps the ends of intervals to the ends of an interval.
template <class Real>
Real roundUnion(Real a, Real b, Real radius) {
    if (a >= radius || b >= radius || radius == 0) return std::min(a, b);
    return radius - std::sqrt((radius - a) * (radius - a) + (radius - b) * (radius - b));
}

/// Every operation is a union, with some of the children and perhaps the result turned inside out.
class CombinedField final : public Field {
public:
    struct Term {
        FieldPtr field;
        float sign;
    };

    CombinedField(std::vector<Term> terms, float sign, double blend, const Bounds& bounds)
        : terms_(std::move(terms)), sign_(sign), blend_(blend), bounds_(bounds) {}

    Bounds bounds() const override { return bounds_; }
    bool isDistance() const override {
        return std::ranges::all_of(terms_, [](const Term& term) { return term.field->isDistance(); });
    }

    FieldPtr narrow(const Bounds& box, double band) const override {
        // A term this far out changes the result only beyond the band.
        const double reach = band + blend_ * static_cast<double>(std::min<size_t>(terms_.size() - 1, 2));
        std::vector<Term> kept;
        for (Term term : terms_) {
            if (FieldPtr narrowed = term.field->narrow(box, reach)) term.field = std::move(narrowed);
            if (kept.empty() || rangeOf(term, box).low <= reach) kept.push_back(std::move(term));
        }
        return std::make_shared<CombinedField>(std::move(kept), sign_, blend_, bounds_);
    }

    Interval range(const Bounds& box) const override {
        Interval all = rangeOf(terms_[0], box);
        for (const Term& term : std::span(terms_).subspan(1)) {
            const Interval next = rangeOf(term, box);
            all = {roundUnion(all.low, next.low, blend_), roundUnion(all.high, next.high, blend_)};
        }
        return withSign(all, sign_);
    }

    void evaluate(const Batch& points, float* values) const override {
        const auto blend = static_cast<float>(blend_);
        std::vector<float> next(points.size);
        std::fill_n(values, points.size, std::numeric_limits<float>::infinity());
        for (const Term& term : terms_) {
            term.field->evaluate(points, next.data());
            for (size_t i = 0; i < points.size; ++i)
                values[i] = roundUnion(values[i], term.sign * next[i], blend);
        }
        for (size_t i = 0; i < points.size; ++i) values[i] *= sign_;
    }

private:
    static Interval withSign(const Interval& range, float sign) {
        return sign > 0 ? range : Interval{-range.high, -range.low};
    }

    static Interval rangeOf(const Term& term, const Bounds& box) {
        return withSign(term.field->range(box), term.sign);
    }

    std::vector<Term> terms_;
    float sign_;
    double blend_;
    Bounds bounds_;
};

class MixedField final : public Field {
public:
    MixedField(FieldPtr from, FieldPtr to, double amount)
        : from_(std::move(from)), to_(std::move(to)), amount_(amount) {}

    Bounds bounds() const override { return from_->bounds().merged(to_->bounds()); }
    bool isDistance() const override { return false; }

    Interval range(const Bounds& box) const override {
        const Interval from = from_->range(box);
        const Interval to = to_->range(box);
        return {mixed(from.low, to.low), mixed(from.high, to.high)};
    }

    void evaluate(const Batch& points, float* values) const override {
        std::vector<float> to(points.size);
        from_->evaluate(points, values);
        to_->evaluate(points, to.data());
        for (size_t i = 0; i < points.size; ++i) values[i] = static_cast<float>(mixed(values[i], to[i]));
    }

private:
    double mixed(double from, double to) const { return (1 - amount_) * from + amount_ * to; }

    FieldPtr from_;
    FieldPtr to_;
    double amount_;
};

}  // namespace

FieldPtr combine(BooleanOp op, std::vector<FieldPtr> children, double blend) {
    if (children.empty()) throw InvalidArgument("there is nothing to combine");
    if (!(blend >= 0) || !std::isfinite(blend))
        throw InvalidArgument("a blend's radius must not be negative");
    Bounds bounds = children[0]->bounds();
    std::vector<CombinedField::Term> terms;
    for (FieldPtr& child : children) {
        if (op == BooleanOp::Union) bounds.extend(grown(child->bounds(), blend));
        // Boxes that do not meet leave the first one's, in which the field then finds nothing.
        if (op == BooleanOp::Intersection && bounds.intersects(child->bounds()))
            bounds.clamp(child->bounds());
        const bool inverted = op == BooleanOp::Intersection || (op == BooleanOp::Difference && terms.empty());
        terms.push_back({std::move(child), inverted ? -1.0F : 1.0F});
    }
    return std::make_shared<CombinedField>(std::move(terms), op == BooleanOp::Union ? 1 : -1, blend, bounds);
}

FieldPtr mix(FieldPtr from, FieldPtr to, double amount) {
    if (!(amount >= 0 && amount <= 1)) throw InvalidArgument("the amount must be from 0 to 1");
    if (amount == 0 || amount == 1) return amount == 0 ? from : to;
    return std::make_shared<MixedField>(std::move(from), std::move(to), amount);
}

}  // namespace vdbtools
