#include "restriction.h"

#include <algorithm>
#include <cmath>

#include "../common/row_sum.h"

namespace gpuprop {
namespace {

constexpr double kBigM = 1e5;
constexpr double kSumError = 1e-14;         // relative, of an activity's bound
constexpr double kLeastCoefficient = 0.01;  // that tightening leaves
constexpr double kLeastTightening = 1.001;

}  // namespace

Restriction::Restriction(const Matrix& matrix, Bounds bounds, const double* costs,
                         double tolerance) {
    std::vector<int> place(matrix.columns, -1);
    // Memory that is reserved and never touched costs nothing, and growing would copy.
    for (auto* each : {&lower, &upper, &cost}) each->reserve(matrix.columns);
    for (auto* each : {&lhs, &rhs}) each->reserve(matrix.rows);
    for (int j = 0; j < matrix.columns; ++j) {
        if (bounds.upper[j] - bounds.lower[j] <= kNegligible) continue;
        place[j] = columns();
        parent_column.push_back(j);
        lower.push_back(bounds.lower[j]);
        upper.push_back(bounds.upper[j]);
        cost.push_back(costs[j]);
        integer.push_back(matrix.integer[j]);
    }
    if (2 * columns() > matrix.columns)
        column.reserve(matrix.entries()), value.reserve(matrix.entries());
    for (int row = 0; row < matrix.rows && is_feasible; ++row) {
        RowSum fixed;
        double least = 0, most = 0;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
            const int j = matrix.column[k], own = place[j];
            const double a = matrix.value[k];
            if (own < 0) {
                fixed.add(a, bounds.lower[j], matrix.integer[j]);
                continue;
            }
            least += a * (a > 0 ? lower[own] : upper[own]);
            most += a * (a > 0 ? upper[own] : lower[own]);
            column.push_back(own);
            value.push_back(a);
        }
        double left = fixed.room_to(matrix.lhs[row]), right = fixed.room_to(matrix.rhs[row]);
        const auto allowed = [&](double side, double rest) {
            return tolerance + fixed.round_off(side) + kSumError * magnitude(rest);
        };
        is_feasible = !(least - right > allowed(matrix.rhs[row], least)) &&
                      !(left - most > allowed(matrix.lhs[row], most));
        if (least >= left - kNegligible) left = -infinity();
        if (most <= right + kNegligible) right = infinity();
        const std::size_t first = start.back(), length = column.size() - first;
        if (length > 1 && (left > -infinity() || right < infinity())) {
            if (matrix.lhs[row] == matrix.rhs[row]) left = right = fixed.room_to(matrix.rhs[row]);
            else if (left == -infinity()) tighten_coefficients(first, most - right, 1, right);
            else if (right == infinity()) tighten_coefficients(first, left - least, -1, left);
            start.push_back(int(column.size()));
            lhs.push_back(left);
            rhs.push_back(right);
            parent_row.push_back(row);
            continue;
        }
        if (length == 1) {
            const int own = column[first];
            const double a = value[first];
            double low = (a > 0 ? left : right) / a, high = (a > 0 ? right : left) / a;
            if (integer[own]) {
                // A large coefficient would turn the integers' tolerance into a large violation.
                const auto leeway = [&](double side, double bound) {
                    return tolerance / larger(1.0, magnitude(a)) + 0x1p-51 * magnitude(bound) +
                           fixed.round_off(side) / magnitude(a);
                };
                low = std::ceil(low - leeway(a > 0 ? matrix.lhs[row] : matrix.rhs[row], low));
                high = std::floor(high + leeway(a > 0 ? matrix.rhs[row] : matrix.lhs[row], high));
            }
            lower[own] = std::clamp(low, lower[own], upper[own]);
            upper[own] = std::clamp(high, lower[own], upper[own]);
        }
        column.resize(first);
        value.resize(first);
    }
}

// If the row can be violated by `excess` at most, an integer with a larger coefficient matters at
// one of its bounds alone. A smaller one gives a stronger LP. Besides, propagation and the LP have
// tolerances that grow with the coefficient, and would not see the other terms beside a big M.
void Restriction::tighten_coefficients(std::size_t first, double excess, int sign, double& side) {
    for (std::size_t k = first; k < column.size(); ++k) {
        const int own = column[k];
        const double size = magnitude(value[k]);
        if (size <= kLeastTightening * excess || !integer[own]) continue;
        const double enough = size < kBigM ? larger(excess, kLeastCoefficient) : std::ceil(excess);
        if (size <= enough) continue;
        const double bound = sign * value[k] > 0 ? upper[own] : lower[own];
        const double shrunk = std::copysign(enough, value[k]);
        side = (side - value[k] * bound) + shrunk * bound;
        value[k] = shrunk;
    }
}

}  // namespace gpuprop
