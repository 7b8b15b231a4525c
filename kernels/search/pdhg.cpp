#include "pdhg.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "../common/groups.h"

namespace gpuprop {
namespace {

constexpr int kRuizPasses = 6;
constexpr int kLongLine = 32;  // from this length on, lines are not grouped by it
constexpr int kIterationsPerCheck = 40;
constexpr double kStep = 0.998;  // below 1 over the norm of the scaled matrix
// A restart is due when the error has fallen to the first share, or to the second and then rises,
// or when the last one is longer ago than the third share of all iterations.
constexpr double kSufficientFall = 0.2, kNecessaryFall = 0.8, kLongestCycle = 0.36;
constexpr double kWidestWeight = 1e6;
// Limits the primal weight's change at a restart. After a warm start, restarts come too soon to
// tell much.
constexpr double kColdChange = 100, kWarmChange = 2;
constexpr double kFar = 1e15;    // larger bounds and sides are infinite, for the sake of floats
constexpr float kTiny = 1e-20f;  // smaller values are zero, since subnormal numbers are slow

float bound_as_float(double value) {
    return float(magnitude(value) < kFar ? value : value * infinity());
}

float clamped(float value, float lower, float upper) {
    return std::min(std::max(value, lower), upper);
}

std::vector<int> by_length(const std::vector<int>& lengths) {
    const Groups<int> groups(kLongLine + 1, [&](auto add) {
        for (std::size_t i = 0; i < lengths.size(); ++i)
            add(std::min(lengths[i], kLongLine), int(i));
    });
    return {groups[0].first, groups[kLongLine].last};
}

template <class Vector> double distance(const Vector& a, const Vector& b) {
    double sum = 0;
    for (std::size_t i = 0; i < a.size(); ++i) sum += double(a[i] - b[i]) * (a[i] - b[i]);
    return std::sqrt(sum);
}

}  // namespace

template <class Visit> void Pdhg::Lines::for_each_product(const Vector& vector, Visit visit) const {
    const int* const at = index.data();
    const Real *const a = value.data(), *const x = vector.data();
    for (int line = 0, k = 0, count = int(origin.size()); line < count; ++line) {
        const int last = start[line + 1];
        Real sum = 0;
        if (last - k >= 8) {
            Real sums[4] = {};
            for (; k + 4 <= last; k += 4)
                for (int i = 0; i < 4; ++i) sums[i] += a[k + i] * x[at[k + i]];
            sum = (sums[0] + sums[1]) + (sums[2] + sums[3]);
        }
        for (; k < last; ++k) sum += a[k] * x[at[k]];
        visit(line, sum);
    }
}

Pdhg::Pdhg(const Matrix& matrix, Bounds bounds, const double* cost, Budget& budget) {
    load(matrix);
    equilibrate();
    double scaled_costs = 0, scaled_sides = 0;
    for (int j = 0; j < matrix.columns; ++j) {
        const double scaled = cost[columns_.origin[j]] * columns_.scale[j];
        scaled_costs += scaled * scaled;
    }
    has_costs_ = scaled_costs > 0;
    for (int i = 0; i < matrix.rows; ++i) {
        lhs_.push_back(bound_as_float(matrix.lhs[rows_.origin[i]] * rows_.scale[i]));
        rhs_.push_back(bound_as_float(matrix.rhs[rows_.origin[i]] * rows_.scale[i]));
        // Without costs, the error is the share that is left of the violation at the origin.
        const double side = !has_costs_           ? clamped(0, lhs_[i], rhs_[i])
                            : std::isinf(lhs_[i]) ? rhs_[i]
                                                  : lhs_[i];
        if (!std::isinf(side)) scaled_sides += side * side;
    }
    // The costs get the norm of the sides, so that the weight starts at 1.
    side_norm_ = cost_norm_ = 1 + std::sqrt(scaled_sides);
    cost_unit_ = has_costs_ ? std::sqrt(scaled_costs) / cost_norm_ : 1;
    for (int j = 0; j < matrix.columns; ++j) {
        const int own = columns_.origin[j];
        cost_.push_back(Real(cost[own] * columns_.scale[j] / cost_unit_));
        lower_.push_back(bound_as_float(bounds.lower[own] / columns_.scale[j]));
        upper_.push_back(bound_as_float(bounds.upper[own] / columns_.scale[j]));
    }
    x_.assign(matrix.columns), y_.assign(matrix.rows);
    start_from(std::vector<double>(matrix.columns).data(), std::vector<double>(matrix.rows).data(),
               0);
    budget.spend((20 + 3 * kRuizPasses) * work_per_iteration());
}

void Pdhg::load(const Matrix& matrix) {
    std::vector<int> row_lengths(matrix.rows), column_lengths(matrix.columns);
    for (int row = 0; row < matrix.rows; ++row) row_lengths[row] = matrix.length(row);
    for (int k = 0; k < matrix.entries(); ++k) ++column_lengths[matrix.column[k]];
    const auto lay_out = [&](Lines& lines, const std::vector<int>& lengths) {
        lines.origin = by_length(lengths);
        lines.start.assign(1, 0);
        for (const int line : lines.origin)
            lines.start.push_back(lines.start.back() + lengths[line]);
        lines.index.resize(matrix.entries()), lines.value.resize(matrix.entries());
        lines.scale.assign(lengths.size(), 1);
    };
    lay_out(rows_, row_lengths), lay_out(columns_, column_lengths);
    std::vector<int> place(matrix.columns), next = columns_.start;
    for (int j = 0; j < matrix.columns; ++j) place[columns_.origin[j]] = j;
    for (int i = 0, own = 0; i < matrix.rows; ++i)
        for (int k = matrix.start[rows_.origin[i]]; own < rows_.start[i + 1]; ++k, ++own) {
            const int j = rows_.index[own] = place[matrix.column[k]];
            columns_.index[next[j]] = i;
            columns_.value[next[j]++] = rows_.value[own] = Real(matrix.value[k]);
        }
}

// Ruiz's passes bring the largest entry of each line to 1. The last, Pock and Chambolle's, goes by
// the sums of the lines instead, which leaves a norm of at most 1.
void Pdhg::equilibrate() {
    const auto factors_of = [](Lines& lines, bool by_sums) {
        Vector factors(lines.origin.size());
        for (std::size_t line = 0; line < factors.size(); ++line) {
            Real size = 0;
            for (int k = lines.start[line]; k < lines.start[line + 1]; ++k)
                size = by_sums ? size + std::abs(lines.value[k])
                               : std::max(size, std::abs(lines.value[k]));
            lines.scale[line] *= factors[line] = size > kTiny ? 1 / std::sqrt(size) : 1;
        }
        return factors;
    };
    const auto scale = [](Lines& lines, const Vector& own, const Vector& other) {
        for (std::size_t line = 0; line < own.size(); ++line)
            for (int k = lines.start[line]; k < lines.start[line + 1]; ++k)
                lines.value[k] *= own[line] * other[lines.index[k]];
    };
    for (int pass = 0; pass <= kRuizPasses; ++pass) {
        const Vector by_row = factors_of(rows_, pass == kRuizPasses);
        const Vector by_column = factors_of(columns_, pass == kRuizPasses);
        scale(rows_, by_row, by_column), scale(columns_, by_column, by_row);
    }
}

void Pdhg::start_from(const double* primal, const double* dual, double weight) {
    for (std::size_t j = 0; j < cost_.size(); ++j)
        x_.stepped[j] =
            clamped(Real(primal[columns_.origin[j]] / columns_.scale[j]), lower_[j], upper_[j]);
    for (std::size_t i = 0; i < lhs_.size(); ++i)
        y_.stepped[i] = Real(dual[rows_.origin[i]] / rows_.scale[i] / cost_unit_);
    for (Iterate* each : {&x_, &y_}) each->anchor = each->current = each->stepped;
    if (weight > 0) weight_ = weight / cost_unit_;
    widest_change_ = weight > 0 ? kWarmChange : kColdChange;
    iterations_ = since_restart_ = 0;
}

void Pdhg::iterate() {
    const Real tau = Real(kStep / weight_), sigma = Real(kStep * weight_), inverse = 1 / sigma;
    const Real pull = Real(1.0 / double(++since_restart_ + 1));
    const auto move_on = [pull](Iterate& z, auto step) {
        const Real* const __restrict anchor = z.anchor.data();
        Real* const __restrict current = z.current.data();
        Real* const __restrict stepped = z.stepped.data();
        Real* const __restrict reflected = z.reflected.data();
        for (std::size_t i = 0, size = z.current.size(); i < size; ++i) {
            const Real next = step(i, current[i], reflected[i]), beyond = 2 * next - current[i];
            stepped[i] = next, reflected[i] = beyond;
            current[i] = beyond + pull * (anchor[i] - beyond);
        }
    };
    // `reflected` first holds the product, so that the rest is a plain loop over vectors.
    columns_.for_each_product(y_.current,
                              [out = x_.reflected.data()](int j, Real sum) { out[j] = sum; });
    move_on(x_, [=, cost = cost_.data(), lower = lower_.data(), upper = upper_.data()](
                    std::size_t j, Real x, Real product) {
        return clamped(x - tau * (cost[j] - product), lower[j], upper[j]);
    });
    rows_.for_each_product(x_.reflected,
                           [out = y_.reflected.data()](int i, Real sum) { out[i] = sum; });
    move_on(y_, [=, lhs = lhs_.data(), rhs = rhs_.data()](std::size_t i, Real y, Real activity) {
        const Real shifted = activity - y * inverse;
        return sigma * (clamped(shifted, lhs[i], rhs[i]) - shifted);
    });
    ++iterations_;
}

// The length of the last plain step.
double Pdhg::fixed_point_error() const {
    const double primal = distance(x_.reflected, x_.stepped),
                 dual = distance(y_.reflected, y_.stepped);
    return std::sqrt(weight_ * primal * primal + dual * dual / weight_);
}

double Pdhg::relative_error() const {
    double violations = 0, residuals = 0, primal = 0, dual = 0;
    rows_.for_each_product(x_.stepped, [&](int i, Real activity) {
        const double violation = activity - clamped(activity, lhs_[i], rhs_[i]), y = y_.stepped[i];
        violations += violation * violation;
        const double side = y > 0 ? lhs_[i] : rhs_[i];
        if (!std::isinf(side)) dual += y * side;
    });
    if (has_costs_)
        columns_.for_each_product(y_.stepped, [&](int j, Real product) {
            const double reduced = cost_[j] - product, bound = reduced > 0 ? lower_[j] : upper_[j];
            primal += double(cost_[j]) * x_.stepped[j];
            // A bound that is far from the point says little about the objective.
            const double x = x_.stepped[j];
            if (magnitude(bound - x) <= magnitude(x)) dual += reduced * bound;
            else residuals += reduced * reduced;
        });
    const double gap =
        has_costs_ * magnitude(primal - dual) / (1 + magnitude(primal) + magnitude(dual));
    const double error =
        std::max({std::sqrt(violations) / side_norm_, std::sqrt(residuals) / cost_norm_, gap});
    return std::isfinite(violations + residuals + gap) ? error : infinity();
}

void Pdhg::restart() {
    const double primal = distance(x_.stepped, x_.anchor), dual = distance(y_.stepped, y_.anchor);
    if (primal > 1e-9 && dual > 1e-9) {
        const double change = std::sqrt(dual / primal / weight_);
        weight_ *= std::clamp(change, 1 / widest_change_, widest_change_);
        weight_ = std::clamp(weight_, 1 / kWidestWeight, kWidestWeight);
    }
    for (Iterate* each : {&x_, &y_}) {
        for (Real& value : each->stepped) value = std::abs(value) < kTiny ? 0 : value;
        each->anchor = each->current = each->stepped;
    }
    since_restart_ = 0;
}

double Pdhg::run(double accuracy, std::int64_t last_iteration, Budget& budget) {
    for (;;) {
        const bool is_first = since_restart_ == 0;
        iterate();
        budget.spend(work_per_iteration());
        if (is_first) first_error_ = last_error_ = fixed_point_error();
        if (iterations_ % kIterationsPerCheck) {
            if (budget.exhausted()) return kInfinite;
            continue;
        }
        budget.spend(3 * work_per_iteration());
        const double error = fixed_point_error(), reached = relative_error();
        if (reached == infinity()) return reached;
        if (error <= kSufficientFall * first_error_ ||
            (error <= kNecessaryFall * first_error_ && error > last_error_) ||
            double(since_restart_) >= kLongestCycle * double(iterations_))
            restart();
        last_error_ = error;
        if (reached <= accuracy || iterations_ >= last_iteration || budget.exhausted())
            return reached;
    }
}

std::vector<double> Pdhg::primal() const {
    std::vector<double> values(cost_.size());
    for (std::size_t j = 0; j < values.size(); ++j)
        values[columns_.origin[j]] = x_.stepped[j] * columns_.scale[j];
    return values;
}

std::vector<double> Pdhg::dual() const {
    std::vector<double> values(lhs_.size());
    for (std::size_t i = 0; i < values.size(); ++i)
        values[rows_.origin[i]] = y_.stepped[i] * rows_.scale[i] * cost_unit_;
    return values;
}

double Pdhg::bound() const {
    double sum = 0;
    const auto add = [&](double factor, double end) { sum += std::isinf(end) ? 0 : factor * end; };
    for (std::size_t i = 0; i < lhs_.size(); ++i)
        add(y_.stepped[i], y_.stepped[i] > 0 ? lhs_[i] : rhs_[i]);
    columns_.for_each_product(y_.stepped, [&](int j, Real product) {
        add(cost_[j] - product, cost_[j] > product ? lower_[j] : upper_[j]);
    });
    return sum * cost_unit_;
}

std::vector<double> Pdhg::firmness() const {
    std::vector<double> values(cost_.size());
    columns_.for_each_product(y_.stepped, [&](int j, Real product) {
        const Real reduced = cost_[j] - product;
        if (x_.stepped[j] == (reduced > 0 ? lower_[j] : upper_[j]))
            values[columns_.origin[j]] = std::abs(reduced);
    });
    return values;
}

// Its entries stream by, and cost far less than those that a search visits at random.
std::int64_t Pdhg::work_per_iteration() const {
    return 20 + std::int64_t(rows_.index.size()) / 5 + std::int64_t(lhs_.size() + cost_.size()) / 3;
}

}  // namespace gpuprop
