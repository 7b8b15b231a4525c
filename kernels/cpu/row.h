// One row propagated in place, without SIMD.
#pragma once

#include "box.h"
#include "matrix.h"

namespace gpuprop {

inline Activity<double> activity_of(const Matrix& matrix, int row, int half, const double* box,
                                    double& widest) {
    Activity<double> activity = no_activity<double>();
    widest = 0;
    for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
        const Domain<double> domain = domain_of(box, matrix.literal(k, half));
        activity = plus(activity, times(matrix.weight(k), domain.own));
        widest = larger(widest, -times(matrix.weight(k), add_down(domain.own, domain.opposite)));
    }
    return activity;
}

// Whether a half holds for every point of the box. Its maximum activity is minus the minimum
// activity of the other half.
inline bool is_redundant(const Matrix& matrix, int row, int half, const double* box) {
    double widest;
    return !matrix.has_side(row, half) ||
           violation(activity_of(matrix, row, half ^ 1, box, widest), -matrix.side(row, half)) >= 0;
}

// Calls changed(column) after each new bound. Returns false if the row proves infeasibility.
template <class Changed>
bool propagate_row(const Matrix& matrix, int row, Tolerances<double> tolerances, double* box,
                   Changed changed) {
    for (int half = 0; half < 2; ++half) {
        if (!matrix.has_side(row, half)) continue;
        const double side = matrix.side(row, half);
        double widest;
        const Activity<double> activity = activity_of(matrix, row, half, box, widest);
        if (!may_tighten(activity, widest, side)) continue;
        const double violated_by = violation(activity, side);
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
            const int literal = matrix.literal(k, half);
            const double weight = matrix.weight(k);
            const Domain<double> domain = domain_of(box, literal);
            if (violated_by > 0 && refutes(violated_by, side, weight, domain.own, tolerances))
                return false;
            const double beyond = excess(activity, times(weight, domain.own), side);
            if (!(beyond > times(weight, domain.opposite))) continue;
            const bool integer = matrix.integer[literal / 2];
            const double bound = candidate(beyond, weight, domain, integer, tolerances);
            if (!improves(bound, domain.opposite, integer, tolerances)) continue;
            box[literal ^ 1] = bound;
            changed(literal / 2);
        }
    }
    return true;
}

}  // namespace gpuprop
