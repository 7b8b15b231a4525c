// Solves subproblems of the search in a SCIP of its own, within a limit of work.
#pragma once

#include <array>
#include <exception>

#include "../common/box.h"
#include "../common/budget.h"
#include "../matrix.h"
#include "api.h"

namespace gpuprop::scip {

// SCIP counts no work, so it is estimated from counts that are the same in every run. Each is
// multiplied by the size of the problem at the time. Mirrored in search/sub_mip.py.
enum Effort {
    kLoading,
    kPresolvingRounds,
    kIterations,  // by the root of the size
    kLps,
    kSeparationRounds,
    kNodes,  // by no size
    kEfforts
};
using Efforts = std::array<double, kEfforts>;

class SubMip {
public:
    // Includes an event handler in a SCIP that has no problem yet.
    SubMip(Scip* scip, Efforts weights);
    SubMip(const SubMip&) = delete;

    // Adds the columns and rows to SCIP's problem, which must be empty.
    void load(const Matrix& matrix, Bounds bounds, const double* cost);

    // Begins or resumes the solve. It stops at SCIP's next event after the budget is used up.
    void solve(Budget& budget);

    std::vector<double> best() const;

private:
    static Retcode on_start(Scip* scip, Eventhdlr* handler) noexcept;
    static Retcode on_end(Scip* scip, Eventhdlr* handler) noexcept;
    static Retcode on_event(Scip* scip, Eventhdlr* handler, Event* event, void*) noexcept;
    void count(std::uint64_t event);
    void count_in_tree(std::uint64_t event);
    void spend(Effort effort, double amount);

    Scip* const scip_;
    const Efforts weights_;
    std::vector<Var*> variables_;
    double unpaid_ = 0, lines_ = 0, entries_ = 0;
    long long iterations_ = 0, lps_ = 0, separated_lp_ = -1;
    Budget* budget_ = nullptr;
    std::exception_ptr interruption_;
};

}  // namespace gpuprop::scip
