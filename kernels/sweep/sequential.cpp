#include "sequential.h"

#include "../common/row.h"

namespace gpuprop {
namespace {

// A set of rows as a tree of 64-bit words, so that a round costs its marked rows, not all rows.
class Marks {
public:
    explicit Marks(int size) {
        do levels_.emplace_back((size = size / 64 + 1), 0);
        while (size > 1);
    }

    bool empty() const { return levels_.back()[0] == 0; }

    void insert(int row) {
        for (auto& words : levels_) {
            const bool known_above = words[row / 64] != 0;
            words[row / 64] |= std::uint64_t{1} << (row % 64);
            if (known_above) return;
            row /= 64;
        }
    }

    void erase(int row) {
        for (auto& words : levels_) {
            if ((words[row / 64] &= ~(std::uint64_t{1} << (row % 64))) != 0) return;
            row /= 64;
        }
    }

    // The first member from `row` on, or -1.
    int next(int row, std::size_t level = 0) const {
        const auto& words = levels_[level];
        if (const std::uint64_t rest = words[row / 64] >> (row % 64))
            return row + __builtin_ctzll(rest);
        const int word = level + 1 < levels_.size() ? next(row / 64 + 1, level + 1) : -1;
        return word < 0 ? -1 : 64 * word + __builtin_ctzll(words[word]);
    }

private:
    std::vector<std::vector<std::uint64_t>> levels_;
};

}  // namespace

Sequential::Sequential(const Matrix& matrix, Tolerances<double> tolerances)
    : matrix_(matrix),
      tolerances_(tolerances),
      rows_of_(rows_by_column(matrix)),
      box_(2 * std::size_t(matrix.columns)) {}

Status Sequential::propagate(Bounds bounds, BoundsOut out, Pass& pass, Budget& budget) {
    const RoundDown guard;
    const bool feasible =
        load_box(bounds, matrix_.integer, matrix_.columns, tolerances_, box_.data());
    const Status status = feasible ? iterate(pass, budget) : kInfeasible;
    pass.integer_rounds = budget.rounds();
    store_box(box_.data(), matrix_.columns, out);
    return status;
}

Status Sequential::iterate(Pass& pass, Budget& budget) {
    Marks marked(matrix_.rows);
    for (int row = 0; row < matrix_.rows; ++row) marked.insert(row);
    const auto mark_column = [&](int column) {
        budget.spend(rows_of_[column].size());
        for (const int row : rows_of_[column]) marked.insert(row);
    };
    while (!marked.empty()) {
        if (!budget.begin_round()) return kLimit;
        for (int row = marked.next(0); row >= 0; row = marked.next(row + 1)) {
            if (budget.exhausted()) return kLimit;
            marked.erase(row);
            budget.spend(matrix_.length(row));
            if (!propagate_row(matrix_, row, tolerances_, pass, box_.data(), mark_column))
                return kInfeasible;
        }
    }
    return kConverged;
}

int find_contradictory_row(const Matrix& matrix, double feasibility) {
    for (int row = 0; row < matrix.rows; ++row) {
        double low = matrix.lhs[row], high = matrix.rhs[row];
        if (low <= high && low < infinity() && high > -infinity() && matrix.length(row)) continue;
        if (matrix.length(row) == 0) low = larger(low, 0.0), high = smaller(high, 0.0);
        const double size = larger(1.0, smaller(magnitude(low), magnitude(high)));
        if (low == infinity() || high == -infinity() ||
            low - high > larger(feasibility, 2 * kSideError) * size)
            return row;
    }
    return -1;
}

void find_redundant_rows(const Matrix& matrix, Bounds bounds, bool* redundant) {
    const RoundDown guard;
    std::vector<double> box(2 * std::size_t(matrix.columns));
    load_box(bounds, matrix.integer, matrix.columns, {0, 0}, box.data());
    for (int row = 0; row < matrix.rows; ++row)
        redundant[row] =
            is_redundant(matrix, row, 0, box.data()) && is_redundant(matrix, row, 1, box.data());
}

}  // namespace gpuprop
