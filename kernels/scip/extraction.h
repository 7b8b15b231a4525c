// SCIP's linear constraints as CSR arrays over its active variables.
#pragma once

#include <map>

#include "../common/matrix.h"
#include "api.h"

namespace gpuprop::scip {

class Extraction {
public:
    // Takes the variables, with their global bounds, and no rows yet.
    Extraction(Scip* scip, bool transformed);

    void add_all_constraints();
    bool add_constraint(Cons* cons);  // false, and counted in `skipped`, if it cannot be used
    void add_objective();             // a row without sides and without a constraint

    int column_of(Var* var) const;  // -1 if it is not a column
    const std::vector<Conshdlr*>& handlers() const { return handlers_; }
    Matrix matrix() const;
    double from_scip(double x) const {
        return magnitude(x) < infinite_ ? x : x > 0 ? infinity() : -infinity();
    }

    std::vector<Var*> vars;
    std::vector<double> lower, upper;
    Buffer<bool> integer;

    std::vector<Cons*> constraints;
    std::vector<int> start{0}, column;
    std::vector<double> value, lhs, rhs;
    std::map<std::string, int> skipped;  // by reason

private:
    const char* reason_to_skip(Cons* cons) const;
    bool add_term(Var* var, double coefficient, double& constant);
    void drop_cancelled_entries();
    void end_row(Cons* cons, double left, double right);

    Scip* scip_;
    bool transformed_;
    double infinite_;
    std::vector<Conshdlr*> handlers_;
    std::vector<int> column_by_index_;
    int first_index_ = 0;

    std::vector<int> entry_of_;  // by column: its latest entry
    bool merged_ = false;
    std::vector<Var*> row_vars_;
    std::vector<double> row_values_;
};

}  // namespace gpuprop::scip
