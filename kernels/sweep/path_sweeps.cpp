#include "path_sweeps.h"

#include <algorithm>

#include "../common/row.h"

namespace gpuprop {
namespace {

constexpr int kHub = 16;    // a row or column longer than this joins chains rather than forming one
constexpr int kSweeps = 4;  // a search that starts in mid-chain needs two each way

constexpr int kAhead = 8;
constexpr int kBuckets = 1024;  // of columns; filling them side by side stays in the cache

// The order jumps about in memory. A row's entries can be asked for once its start has arrived.
GP_RULE void prefetch(const Matrix& matrix, int far_row, int near_row) {
    __builtin_prefetch(matrix.start + far_row);
    __builtin_prefetch(matrix.lhs + near_row);
    __builtin_prefetch(matrix.rhs + near_row);
    __builtin_prefetch(matrix.column + matrix.start[near_row]);
    __builtin_prefetch(matrix.value + matrix.start[near_row]);
}

// The rows in depth-first order over short rows and columns, so that each chain is contiguous.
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

}  // namespace

Paths::Paths(const Matrix& source)
    : start_(source.rows + 1),
      column_(source.entries()),
      value_(source.entries()),
      lhs_(source.rows),
      rhs_(source.rows),
      matrix_{source.rows,   source.columns, start_.data(), column_.data(),
              value_.data(), lhs_.data(),    rhs_.data(),   source.integer} {
    copy_by_first_column(source);
    order_ = path_order(matrix_);
}

void Paths::copy_by_first_column(const Matrix& source) {
    struct Place {
        int row, entry;
    };
    const auto bucket_of = [&, width = source.columns / kBuckets + 1](int row) {
        return source.length(row) ? source.column[source.start[row]] / width : 0;
    };
    std::vector<Place> places(kBuckets + 1);
    for (int row = 0; row < source.rows; ++row) {
        Place& place = places[bucket_of(row) + 1];
        ++place.row, place.entry += source.length(row);
    }
    for (int b = 0; b < kBuckets; ++b)
        places[b + 1].row += places[b].row, places[b + 1].entry += places[b].entry;
    start_[source.rows] = source.entries();
    for (int row = 0; row < source.rows; ++row) {
        Place& place = places[bucket_of(row)];
        lhs_[place.row] = source.lhs[row], rhs_[place.row] = source.rhs[row];
        start_[place.row++] = place.entry;
        for (int k = source.start[row]; k < source.start[row + 1]; ++k, ++place.entry)
            column_[place.entry] = source.column[k], value_[place.entry] = source.value[k];
    }
}

std::size_t Paths::bytes() const {
    return start_.bytes() + column_.bytes() + value_.bytes() + lhs_.bytes() + rhs_.bytes() +
           order_.capacity() * sizeof(int);
}

Status Paths::sweep(Tolerances<double> tolerances, Pass& pass, double* box, Budget& budget) const {
    const Matrix matrix = matrix_;
    for (int sweep = 0; sweep < kSweeps && budget.begin_round(); ++sweep) {
        bool moved = false;
        const auto row_at = [&](int i) {
            i = std::min(i, matrix.rows - 1);
            return order_[sweep % 2 ? matrix.rows - 1 - i : i];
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
