#include "restriction.h"

#include <algorithm>
#include <cmath>

namespace gpuprop {
namespace {

constexpr double kNegligible = 1e-10;  // a width of a domain, or a violation of a row

}  // namespace

Restriction::Restriction(const Matrix& matrix, Bounds bounds, double tolerance) {
    std::vector<int> place(matrix.columns, -1);
    for (int j = 0; j < matrix.columns; ++j) {
        if (bounds.upper[j] - bounds.lower[j] <= kNegligible) continue;
        place[j] = int(kept.size());
        kept.push_back(j);
        lower.push_back(bounds.lower[j]);
        upper.push_back(bounds.upper[j]);
    }
    for (int row = 0; row < matrix.rows && is_feasible; ++row) {
        double fixed = 0, least = 0, most = 0;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
            const int j = matrix.column[k], own = place[j];
            const double a = matrix.value[k];
            if (own < 0) {
                fixed += a * bounds.lower[j];
                continue;
            }
            least += a * (a > 0 ? lower[own] : upper[own]);
            most += a * (a > 0 ? upper[own] : lower[own]);
            column.push_back(own);
            value.push_back(a);
        }
        double left = matrix.lhs[row] - fixed, right = matrix.rhs[row] - fixed;
        is_feasible = least - right <= tolerance * larger(1.0, magnitude(matrix.rhs[row])) ||
                      right == infinity();
        is_feasible &= left - most <= tolerance * larger(1.0, magnitude(matrix.lhs[row])) ||
                       left == -infinity();
        if (least >= left - kNegligible) left = -infinity();
        if (most <= right + kNegligible) right = infinity();
        const std::size_t first = start.back(), length = column.size() - first;
        if (length > 1 && (left > -infinity() || right < infinity())) {
            if (matrix.lhs[row] == matrix.rhs[row]) left = right = matrix.rhs[row] - fixed;
            start.push_back(int(column.size()));
            lhs.push_back(left);
            rhs.push_back(right);
            continue;
        }
        if (length == 1) {
            const int own = column[first];
            const double a = value[first];
            double low = (a > 0 ? left : right) / a, high = (a > 0 ? right : left) / a;
            if (matrix.integer[kept[own]])
                low = std::ceil(low - tolerance), high = std::floor(high + tolerance);
            lower[own] = std::clamp(low, lower[own], upper[own]);
            upper[own] = std::clamp(high, lower[own], upper[own]);
        }
        column.resize(first);
        value.resize(first);
    }
}

bool is_solution(const Matrix& matrix, Bounds bounds, const double* point, double tolerance) {
    for (int j = 0; j < matrix.columns; ++j) {
        const double x = point[j];
        if (!(magnitude(x) < kInfinite) || (matrix.integer[j] && x != std::floor(x))) return false;
        if (bounds.lower[j] - x > tolerance || x - bounds.upper[j] > tolerance) return false;
    }
    for (int row = 0; row < matrix.rows; ++row) {
        double sum = 0, lost = 0, size = 0;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
            const double term = matrix.value[k] * point[matrix.column[k]], next = sum + term;
            const double absorbed = next - sum;
            lost += (sum - (next - absorbed)) + (term - absorbed);
            size += magnitude(term);
            sum = next;
        }
        // Whoever checks it again sums in another order, and may lose as much as this.
        const double activity = sum + lost, error = larger(magnitude(lost), size * 0x1p-55);
        for (int half = 0; half < 2; ++half) {
            const double side = matrix.side(row, half), over = (half ? -activity : activity) - side;
            if (over + error <= tolerance) continue;
            const double relative = tolerance * larger(1.0, magnitude(side));
            if (over > larger(tolerance, matrix.margin(row, half)) || over + error > relative)
                return false;
        }
    }
    return true;
}

}  // namespace gpuprop
