// Reductions, handed to SCIP in bulk until it reaches a limit.
#pragma once

#include "../deductions.h"
#include "extraction.h"

namespace gpuprop::scip {

struct Reductions {
    int tightenings = 0, fixings = 0, aggregations = 0, implications = 0;
    bool infeasible = false;
};

// Gives the `columns` these bounds, fixing those whose bounds meet. SCIP may refuse small steps.
Reductions hand_back_bounds(Scip* scip, const Extraction& model, Span<int> columns,
                            const double* lower, const double* upper);

// Aggregations and implications; other kinds are ignored.
Reductions hand_back_deductions(Scip* scip, const Extraction& model, Span<Deduction> deductions);

}  // namespace gpuprop::scip
