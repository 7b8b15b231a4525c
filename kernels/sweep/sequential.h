// Algorithm 1 of the paper: marked rows in their given order, one at a time. The baseline.
#pragma once

#include "../common/box.h"
#include "../common/budget.h"
#include "../common/groups.h"
#include "../common/pass.h"

namespace gpuprop {

class Sequential {
public:
    Sequential(const Matrix& matrix, Tolerances<double> tolerances);

    Status propagate(Bounds bounds, BoundsOut out, Pass& pass, Budget& budget);
    std::size_t bytes() const { return rows_of_.bytes() + box_.size() * sizeof(double); }

private:
    Status iterate(Pass& pass, Budget& budget);

    Matrix matrix_;
    Tolerances<double> tolerances_;
    Groups<int> rows_of_;
    std::vector<double> box_;
};

// Returns a row that is infeasible whatever the bounds, or -1. The engines do not detect those.
int find_contradictory_row(const Matrix& matrix, double feasibility);

// Sets redundant[row] where both sides hold for every point of the box.
void find_redundant_rows(const Matrix& matrix, Bounds bounds, bool* redundant);

}  // namespace gpuprop
