#include "handback.h"

namespace gpuprop::scip {
namespace {

// One reduction can cost SCIP a pass over its cliques or implications, and any may be left out.
bool is_stopped(Scip* scip, int& reductions) {
    return ++reductions % 64 == 0 && SCIPisStopped(scip);
}

bool is_fixed(Var* var) { return SCIPvarGetLbGlobal(var) == SCIPvarGetUbGlobal(var); }

// Returns false for infeasibility.
bool aggregate(Scip* scip, Var* var, Var* probe, const Deduction& deduction, Reductions& made) {
    // var = value + (other - value) * probe
    Bool infeasible = false, redundant = false, aggregated = false;
    GP_CALL(SCIPaggregateVars, scip, var, probe, 1, deduction.value - deduction.other,
            deduction.value, &infeasible, &redundant, &aggregated);
    made.aggregations += aggregated;
    return !infeasible;
}

bool imply(Scip* scip, Var* var, Var* probe, const Deduction& deduction, Reductions& made) {
    if (!is_active(var) || !is_active(probe) || is_fixed(var) || is_fixed(probe)) return true;
    const bool at_one = deduction.kind == kImpliedByOne, upper = deduction.literal & 1;
    if (SCIPvarIsBinary(var) && SCIPvarsHaveCommonClique(probe, at_one, var, upper, true))
        return true;
    Bool infeasible = false;
    int tightenings = 0;
    GP_CALL(SCIPaddVarImplication, scip, probe, at_one, var, upper,
            upper ? -deduction.value : deduction.value, &infeasible, &tightenings);
    ++made.implications;
    made.tightenings += tightenings;
    return !infeasible;
}

// SCIP's linear presolving returns to a row only after a bound in it has changed. Its own probing
// changes bounds for a moment, and reductions of continuous variables come to depend on that.
void touch_continuous(Scip* scip, const Extraction& model, Span<Deduction> deductions) {
    GP_CALL(SCIPstartProbing, scip);
    for (const Deduction& deduction : deductions) {
        Var* var = model.vars[deduction.literal / 2];
        if (model.integer[deduction.literal / 2] || !is_active(var)) continue;
        const bool upper = deduction.literal & 1;
        const double low = SCIPvarGetLbLocal(var), high = SCIPvarGetUbLocal(var);
        const double bound = upper ? -deduction.value : deduction.value;
        if (low != SCIPvarGetLbGlobal(var) || high != SCIPvarGetUbGlobal(var) || bound < low ||
            bound > high || !model.is_finite(bound))
            continue;
        GP_CALL(upper ? SCIPchgVarUbProbing : SCIPchgVarLbProbing, scip, var, bound);
    }
    GP_CALL(SCIPendProbing, scip);
}

}  // namespace

Reductions hand_back_bounds(Scip* scip, const Extraction& model, Span<int> columns,
                            const double* lower, const double* upper) {
    Reductions made;
    Bool infeasible = false, done = false;
    int count = 0;
    for (const int j : columns) {
        if (is_stopped(scip, count)) break;
        Var* var = model.vars[j];
        if (SCIPvarGetStatus(var) == kMultiAggregated) continue;
        if (lower[j] == upper[j] && is_active(var) && model.is_finite(lower[j])) {
            GP_CALL(SCIPfixVar, scip, var, lower[j], &infeasible, &done);
            made.fixings += done;
        } else {
            if (lower[j] > SCIPvarGetLbGlobal(var) && model.is_finite(lower[j])) {
                GP_CALL(SCIPtightenVarLb, scip, var, lower[j], false, &infeasible, &done);
                made.tightenings += done;
            }
            if (!infeasible && upper[j] < SCIPvarGetUbGlobal(var) && model.is_finite(upper[j])) {
                GP_CALL(SCIPtightenVarUb, scip, var, upper[j], false, &infeasible, &done);
                made.tightenings += done;
            }
        }
        if ((made.infeasible = infeasible)) break;
    }
    return made;
}

Reductions hand_back_deductions(Scip* scip, const Extraction& model, Span<Deduction> deductions) {
    Reductions made;
    int count = 0;
    for (const Deduction& deduction : deductions) {
        if (is_stopped(scip, count)) return made;
        if (deduction.kind == kBound || !model.is_finite(deduction.value) ||
            !model.is_finite(deduction.other))
            continue;
        const auto apply = is_implication(deduction) ? imply : aggregate;
        made.infeasible = !apply(scip, model.vars[deduction.literal / 2],
                                 model.vars[deduction.probe], deduction, made);
        if (made.infeasible) return made;
    }
    if (deductions.size()) touch_continuous(scip, model, deductions);
    return made;
}

}  // namespace gpuprop::scip
