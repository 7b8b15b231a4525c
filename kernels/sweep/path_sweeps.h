// The cure for long dependent chains.
//
// Rounds move a bound one row along a chain, so n rows whose bounds all move (x_i + 1 <= x_i+1)
// cost n^2 / 2 visits. In-place sweeps that follow the chain, forwards and back, cost O(n).
#pragma once

#include "../common/budget.h"
#include "../common/groups.h"
#include "../common/pass.h"

namespace gpuprop {

// The rows in depth-first order over short rows and columns, so that each chain is contiguous.
std::vector<int> path_order(const Matrix& matrix);

// A few sweeps in alternating directions. Returns kLimit if bounds were still moving.
Status sweep_paths(const Matrix& matrix, const std::vector<int>& order,
                   Tolerances<double> tolerances, Pass& pass, double* box, Budget& budget);

}  // namespace gpuprop
