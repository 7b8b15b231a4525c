// One row propagated in place, without SIMD.
#pragma once

#include "box.h"
#include "groups.h"
#include "pass.h"

namespace gpuprop {

struct RowSums {
    Activity<double> activity[2];  // by half
    double widest;
};

template <int kHalves>
RowSums sum_row(const Matrix& matrix, int row, int first_half, const double* box) {
    Activity<double> first = no_activity<double>(), second = first;
    double minus_widest = 0;
    for (int k = matrix.start[row], end = matrix.start[row + 1]; k < end; ++k) {
        const Domain<double> domain = domain_of(box, matrix.literal(k, first_half));
        const double own = times(matrix.weight(k), domain.own);
        const double opposite = times(matrix.weight(k), domain.opposite);
        first = plus(first, own);
        if (kHalves == 2) second = plus(second, opposite);
        minus_widest = smaller(minus_widest, add_down(own, opposite));
    }
    return {{first_half ? second : first, first_half ? first : second}, -minus_widest};
}

// Whether a half holds for every point of the box. Its maximum activity is minus the minimum
// activity of the other half.
inline bool is_redundant(const Matrix& matrix, int row, int half, const double* box) {
    if (!matrix.has_side(row, half)) return true;
    const RowSums sums = sum_row<1>(matrix, row, half ^ 1, box);
    return violation(sums.activity[half ^ 1], -matrix.side(row, half)) >= 0;
}

// Calls changed(column) after each new bound. Returns false if the row proves infeasibility.
template <class Changed>
bool propagate_row(const Matrix& matrix, int row, Tolerances<double> tolerances, Pass& pass,
                   double* box, Changed changed) {
    RowSums sums{};
    bool is_current = false;
    for (int half = 0; half < 2; ++half) {
        if (!matrix.has_side(row, half)) continue;
        if (!is_current)
            sums = half == 0 && matrix.has_side(row, 1) ? sum_row<2>(matrix, row, 0, box)
                                                        : sum_row<1>(matrix, row, half, box);
        is_current = true;
        const double side = matrix.side(row, half);
        const Activity<double> activity = sums.activity[half];
        if (!may_tighten(activity, sums.widest, side)) continue;
        const double margin = matrix.margin(row, half);
        const double violated_by = sure_violation(activity, side, pass.sides, margin);
        unsigned deduced = 0;
        bool all_integer = true;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
            const int literal = matrix.literal(k, half);
            const double weight = matrix.weight(k);
            const Domain<double> domain = domain_of(box, literal);
            if (violated_by > 0 && refutes(violated_by, side, weight, domain.own, tolerances))
                return false;
            const bool integer = matrix.integer[literal / 2];
            const double term = times(weight, domain.own), beyond = excess(activity, term, side);
            all_integer &= integer;
            if (!(beyond > times(weight, domain.opposite))) continue;
            const double bound =
                candidate(widened(beyond, pass.sides, margin, activity, term, integer), weight,
                          domain, integer, tolerances);
            if (!improves(bound, domain.opposite, integer, tolerances)) continue;
            box[literal ^ 1] = bound;
            is_current = false;
            deduced |= integer ? Pass::kFromContinuous : Pass::kContinuous;
            changed(literal / 2);
        }
        pass.note(all_integer ? 0 : deduced);
    }
    return true;
}

}  // namespace gpuprop
