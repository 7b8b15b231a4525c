#include "path_sweeps.h"

#include <algorithm>

#include "../common/row.h"

namespace gpuprop {
namespace {

constexpr int kHub = 16;    // a row or column longer than this joins chains rather than forming one
constexpr int kSweeps = 4;  // a search that starts in mid-chain needs two each way

constexpr int kAhead = 8;

// The order jumps about in memory. A row's entries can be asked for once its start has arrived.
GP_RULE void prefetch(const Matrix& matrix, int far_row, int near_row) {
    __builtin_prefetch(matrix.start + far_row);
    __builtin_prefetch(matrix.lhs + near_row);
    __builtin_prefetch(matrix.rhs + near_row);
    __builtin_prefetch(matrix.column + matrix.start[near_row]);
    __builtin_prefetch(matrix.value + matrix.start[near_row]);
}

}  // namespace

std::vector<int> path_order(const Matrix& matrix) {
    const Groups<int> rows_of = rows_by_column(matrix);
    std::vector<bool> row_seen(matrix.rows), column_seen(matrix.columns);
    std::vector<int> order, stack;
    order.reserve(matrix.rows);
    for (int root = 0; root < matrix.rows; ++root) {
        for (stack.push_back(root); !stack.empty();) {
            const int row = stack.back();
            stack.pop_back();
            if (row_seen[row]) continue;
            row_seen[row] = true;
            order.push_back(row);
            if (matrix.length(row) > kHub) continue;
            for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
                const int column = matrix.column[k];
                if (column_seen[column] || rows_of[column].size() > kHub) continue;
                column_seen[column] = true;
                for (const int next : rows_of[column])
                    if (!row_seen[next]) stack.push_back(next);
            }
        }
    }
    return order;
}

Status sweep_paths(const Matrix& matrix, const std::vector<int>& order,
                   Tolerances<double> tolerances, Pass& pass, double* box, Budget& budget) {
    for (int sweep = 0; sweep < kSweeps && budget.begin_round(); ++sweep) {
        bool moved = false;
        const auto row_at = [&](int i) {
            i = std::min(i, matrix.rows - 1);
            return order[sweep % 2 ? matrix.rows - 1 - i : i];
        };
        for (int i = 0; i < matrix.rows; ++i) {
            prefetch(matrix, row_at(i + 2 * kAhead), row_at(i + kAhead));
            if (!propagate_row(matrix, row_at(i), tolerances, pass, box,
                               [&](int) { moved = true; }))
                return kInfeasible;
        }
        budget.spend(matrix.entries());
        if (!moved) return kConverged;
    }
    return kLimit;
}

}  // namespace gpuprop
