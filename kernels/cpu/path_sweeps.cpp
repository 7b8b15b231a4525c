#include "path_sweeps.h"

#include "row.h"

namespace gpuprop {
namespace {

constexpr int kHub = 16;    // a row or column longer than this joins chains rather than forming one
constexpr int kSweeps = 4;  // a search that starts in mid-chain needs two each way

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
                   Tolerances<double> tolerances, double* box, Budget& budget) {
    for (int sweep = 0; sweep < kSweeps && budget.begin_round(); ++sweep) {
        bool moved = false;
        for (int i = 0; i < matrix.rows; ++i) {
            const int row = order[sweep % 2 ? matrix.rows - 1 - i : i];
            if (!propagate_row(matrix, row, tolerances, box, [&](int) { moved = true; }))
                return kInfeasible;
        }
        budget.spend(matrix.entries());
        if (!moved) return kConverged;
    }
    return kLimit;
}

}  // namespace gpuprop
