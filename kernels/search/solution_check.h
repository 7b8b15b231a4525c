// The check of a solution, which shares no running sums with the search.
#pragma once

#include "../common/box.h"
#include "../common/row_sum.h"
#include "../matrix.h"

namespace gpuprop {

// The largest violation of a bound or row, beyond round-off. It is infinite for a point that is no
// solution within the tolerance, which is absolute.
inline double solution_violation(const Matrix& matrix, Bounds bounds, const double* point,
                                 double tolerance) {
    double largest = 0;
    for (int j = 0; j < matrix.columns; ++j) {
        const double x = point[j];
        if (!(magnitude(x) < kInfinite) || (matrix.integer[j] && x != std::floor(x)))
            return infinity();
        largest = larger(largest, larger(bounds.lower[j] - x, x - bounds.upper[j]));
        if (largest > tolerance) return infinity();
    }
    for (int row = 0; row < matrix.rows; ++row) {
        RowSum sum;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k)
            sum.add(matrix.value[k], point[matrix.column[k]], matrix.integer[matrix.column[k]]);
        for (const double sign : {1, -1}) {
            const double side = sign > 0 ? matrix.rhs[row] : matrix.lhs[row];
            if (side == sign * infinity()) continue;
            const double over = -sign * sum.room_to(side);
            if (over > largest) largest = larger(largest, over - sum.round_off(side));
            if (largest > tolerance) return infinity();
            // SCIP checks it again, in another order and relative to the side.
            if (over + sum.error_of_plain_sum() > tolerance * larger(1.0, magnitude(side)))
                return infinity();
        }
    }
    return largest;
}

inline bool is_solution(const Matrix& matrix, Bounds bounds, const double* point,
                        double tolerance) {
    return solution_violation(matrix, bounds, point, tolerance) < infinity();
}

}  // namespace gpuprop
