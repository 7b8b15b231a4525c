// Propagation with a log, cut down afterwards to the steps that one conclusion needs.
#pragma once

#include "../common/box.h"
#include "../common/budget.h"
#include "../common/matrix.h"

namespace gpuprop {

struct TraceStep {
    int half;     // 2 * row + half; -1 for a bound that was given
    int literal;  // -1 for the contradiction
    double bound;
    std::vector<int> reasons;  // earlier steps
};

// The steps behind the contradiction if there is one, else behind the bounds of `column` (if not
// -1).
Status trace(const Matrix& matrix, Bounds bounds, Tolerances<double> tolerances, Budget& budget,
             int column, std::vector<TraceStep>& steps);

}  // namespace gpuprop
