// Presolving for the search: a few rounds of cheap reductions, each a pass over the matrix.
//
// It proves nothing to the user. Each solution is mapped back and checked on the original. The
// columns that stay keep their meaning, so a solution of the parent, without the other columns, is
// one of the subproblem that costs no more.
#pragma once

#include "../common/budget.h"
#include "reductions.h"
#include "restriction.h"

namespace gpuprop {

struct PresolveRules {
    int rounds;  // with none, the problem is only restricted to its box
    bool uses_duality;
    double tolerance;
};

class Presolver {
public:
    Presolver(const Matrix& matrix, Bounds bounds, const double* costs, PresolveRules rules,
              Budget& budget)
        : subproblem(matrix, bounds, costs, rules.tolerance), postsolve(matrix.columns) {
        for (int j = 0; j < matrix.columns; ++j)
            if (bounds.upper[j] - bounds.lower[j] <= kNegligible)
                postsolve.fix(j, bounds.lower[j], costs[j]);
        budget.spend(matrix.entries() + matrix.rows + matrix.columns);
        for (int round = 0; round < rules.rounds && subproblem.is_feasible && !budget.exhausted();
             ++round) {
            budget.spend(kPassesPerRound * subproblem.size());
            const int lines = subproblem.rows() + subproblem.columns(), changes = reduce(rules);
            if (changes) restrict(rules.tolerance);
            if (lines - subproblem.rows() - subproblem.columns() <= kShareToGoOn * lines) break;
        }
    }

    Restriction subproblem;
    Postsolve postsolve;

private:
    static constexpr int kPassesPerRound = 4;
    static constexpr double kShareToGoOn = 0.003;  // of the rows and columns, that a round removes

    int reduce(PresolveRules rules) {
        int changes = tighten_by_rows(subproblem, rules.tolerance);
        changes += merge_parallel_rows(subproblem, rules.tolerance);
        const Locks locks(subproblem);
        if (rules.uses_duality) changes += fix_by_duality(subproblem, locks);
        return changes + substitute(subproblem, locks, rules.uses_duality, postsolve);
    }

    void restrict(double tolerance) {
        for (int j = 0; j < subproblem.columns(); ++j)
            if (subproblem.is_fixed(j))
                postsolve.fix(subproblem.parent_column[j], subproblem.lower[j], subproblem.cost[j]);
        Restriction next(subproblem.matrix(), subproblem.bounds(), subproblem.cost.data(),
                         tolerance);
        for (int& column : next.parent_column) column = subproblem.parent_column[column];
        for (int& row : next.parent_row) row = subproblem.parent_row[row];
        subproblem = std::move(next);
    }
};

}  // namespace gpuprop
