#include "extraction.h"

#include <algorithm>
#include <climits>

namespace gpuprop::scip {

Extraction::Extraction(Scip* scip, bool transformed)
    : scip_(scip), transformed_(transformed), infinite_(smaller(SCIPinfinity(scip), kInfinite)) {
    for (const char* name : {"linear", "setppc", "logicor", "knapsack", "varbound"})
        if (Conshdlr* handler = SCIPfindConshdlr(scip, name)) handlers_.push_back(handler);

    Var** all = transformed ? SCIPgetVars(scip) : SCIPgetOrigVars(scip);
    const int count = transformed ? SCIPgetNVars(scip) : SCIPgetNOrigVars(scip);
    std::copy_if(all, all + count, std::back_inserter(vars),
                 [&](Var* var) { return !transformed || !SCIPvarIsDeletable(var); });
    integer = Buffer<bool>(vars.size());
    entry_of_.assign(vars.size(), -1);

    // SCIP renumbers its variables as they come and go; only their index is stable.
    std::vector<int> index;
    for (Var* var : vars) {
        integer[lower.size()] = SCIPvarIsIntegral(var);
        lower.push_back(from_scip(SCIPvarGetLbGlobal(var)));
        upper.push_back(from_scip(SCIPvarGetUbGlobal(var)));
        index.push_back(SCIPvarGetIndex(var));
    }
    if (vars.empty()) return;
    const auto [least, most] = std::minmax_element(index.begin(), index.end());
    first_index_ = *least;
    column_by_index_.assign(*most - *least + 1, -1);
    for (int j = 0; j < int(vars.size()); ++j) column_by_index_[index[j] - first_index_] = j;
}

int Extraction::column_of(Var* var) const {
    const std::size_t index = std::size_t(SCIPvarGetIndex(var) - first_index_);
    return index < column_by_index_.size() ? column_by_index_[index] : -1;
}

void Extraction::add_all_constraints() {
    Cons** all = transformed_ ? SCIPgetConss(scip_) : SCIPgetOrigConss(scip_);
    const int count = transformed_ ? SCIPgetNConss(scip_) : SCIPgetNOrigConss(scip_);
    for (int i = 0; i < count; ++i) add_constraint(all[i]);
}

// Keep in step with libscip/public_methods.py.
const char* Extraction::reason_to_skip(Cons* cons) const {
    Conshdlr* handler = SCIPconsGetHdlr(cons);
    if (std::find(handlers_.begin(), handlers_.end(), handler) == handlers_.end())
        return SCIPconshdlrGetName(handler);
    if (SCIPconsIsModifiable(cons)) return "modifiable";
    if (SCIPconsIsLocal(cons) || !SCIPconsIsInProb(cons)) return "local";
    if (!SCIPconsIsChecked(cons)) return "unchecked";
    return SCIPconsIsPropagated(cons) ? nullptr : "not propagated";
}

bool Extraction::add_constraint(Cons* cons) {
    if (const char* reason = reason_to_skip(cons)) {
        ++skipped[reason];
        return false;
    }
    int size = 0;
    Bool usable = false, known = false;
    GP_CALL(SCIPgetConsNVars, scip_, cons, &size, &usable);
    if (usable && size > 0) {
        if (int(row_vars_.size()) < size) row_vars_.resize(size), row_values_.resize(size);
        GP_CALL(SCIPgetConsVars, scip_, cons, row_vars_.data(), size, &usable);
        GP_CALL(SCIPgetConsVals, scip_, cons, row_values_.data(), size, &known);
        usable = usable && known;
    }
    double constant = 0;
    merged_ = false;
    for (int k = 0; usable && k < size; ++k)
        usable = add_term(row_vars_[k], row_values_[k], constant);
    if (!usable || magnitude(constant) >= infinite_) {
        while (int(column.size()) > start.back()) {
            entry_of_[column.back()] = -1;
            column.pop_back(), value.pop_back();
        }
        ++skipped["unresolved"];
        return false;
    }
    if (merged_) drop_cancelled_entries();
    end_row(cons, from_scip(SCIPconsGetLhs(scip_, cons, &known)) - constant,
            from_scip(SCIPconsGetRhs(scip_, cons, &known)) - constant);
    return true;
}

// Adds coefficient * var, through any negation, fixing and aggregation, to the open row.
bool Extraction::add_term(Var* var, double coefficient, double& constant) {
    int j = column_of(var);
    if (j < 0) {
        if (transformed_) GP_CALL(SCIPgetProbvarSum, scip_, &var, &coefficient, &constant);
        else GP_CALL(SCIPvarGetOrigvarSum, &var, &coefficient, &constant);
        if (coefficient == 0) return true;
        if (!var) return false;
        if (SCIPvarGetStatus(var) == kMultiAggregated) {
            constant += coefficient * SCIPvarGetMultaggrConstant(var);
            for (int k = 0; k < SCIPvarGetMultaggrNVars(var); ++k)
                if (!add_term(SCIPvarGetMultaggrVars(var)[k],
                              coefficient * SCIPvarGetMultaggrScalars(var)[k], constant))
                    return false;
            return true;
        }
        if ((j = column_of(var)) < 0) return false;
    }
    if (entry_of_[j] >= start.back()) {
        value[entry_of_[j]] += coefficient;
        merged_ = true;
    } else if (coefficient != 0) {
        if (column.size() >= INT_MAX)
            throw std::length_error("the model has more than 2^31 - 1 non-zeros");
        entry_of_[j] = int(column.size());
        column.push_back(j);
        value.push_back(coefficient);
    }
    return true;
}

// What is left of terms that cancel is round-off, which SCIP too will drop.
void Extraction::drop_cancelled_entries() {
    std::size_t kept = start.back();
    for (std::size_t k = kept; k < column.size(); ++k) {
        entry_of_[column[k]] = -1;
        if (magnitude(value[k]) <= SCIPepsilon(scip_)) continue;
        column[kept] = column[k];
        value[kept++] = value[k];
    }
    column.resize(kept);
    value.resize(kept);
}

void Extraction::add_objective() {
    double constant = 0;
    for (Var* var : vars) add_term(var, SCIPvarGetObj(var), constant);
    end_row(nullptr, -infinity(), infinity());
}

void Extraction::end_row(Cons* cons, double left, double right) {
    constraints.push_back(cons);
    start.push_back(int(column.size()));
    lhs.push_back(from_scip(left));
    rhs.push_back(from_scip(right));
}

Matrix Extraction::matrix() const {
    return {int(lhs.size()), int(vars.size()), start.data(), column.data(),
            value.data(),    lhs.data(),       rhs.data(),   integer.data()};
}

}  // namespace gpuprop::scip
