// Propagation with a log, cut down afterwards to the steps that one conclusion needs.
#pragma once

#include "../common/box.h"
#include "../common/budget.h"
#include "../common/groups.h"

namespace gpuprop {

// What a step rests on, where that is no half-row. Mirrored in explanation.py.
enum Origin {
    kGiven = -1,
    kAssumed = -2,  // one side of a probe
    kByCases = -3,  // the outcomes of both sides
};

struct TraceStep {
    int half;     // 2 * row + half, or an Origin
    int literal;  // -1 for the contradiction
    double bound;
    std::vector<int> reasons;  // earlier steps
};

// The steps behind the contradiction if there is one, else behind the bounds of `column` (if not
// -1). After propagation, the binaries in `probes` are probed until none yields more.
Status trace(const Matrix& matrix, Bounds bounds, Tolerances<double> tolerances, Budget& budget,
             int column, Span<int> probes, std::vector<TraceStep>& steps);

}  // namespace gpuprop
