// The presolved problem, indexed by rows and by columns. All methods share it, and none changes it.
#pragma once

#include "../common/random.h"
#include "../incremental/half_rows.h"

namespace gpuprop {

struct Entry {
    int row;
    double value;
};

struct PresolvedProblem {
    // The last row of `source` is the objective, which is minimised.
    PresolvedProblem(const Matrix& source, Bounds bounds, Tolerances<double> tolerances,
                     bool checks);

    double lower(int column) const { return box[2 * column]; }
    double upper(int column) const { return -box[2 * column + 1]; }

    // Marks columns that are near `firsts` by the rows that they share, up to about `count` integer
    // ones. It prefers the active ones, such as those above their lower bounds, as they decide the
    // most.
    std::int64_t mark_neighbours(Span<int> firsts, int count, const bool* is_active, Random& random,
                                 bool* marked) const;

    const Matrix matrix;
    const int objective;  // its row, and the number of constraints
    const Tolerances<double> tolerances;
    const bool checks;  // for tests: running sums are compared with fresh ones after each step
    const std::vector<double> box;
    std::vector<double> cost;
    const HalfRows rows;
    const Groups<Entry> columns;  // without the objective
};

}  // namespace gpuprop
