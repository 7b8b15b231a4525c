#include "sub_mip.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gpuprop::scip {
namespace {

constexpr std::uint64_t kWatched = kPresolveRound | kNodeFocused | kLpEvent | kRowSeparated;
// On a problem of this size squared, an iteration costs twice what the root alone says.
constexpr double kSizePerRoot = 1000;

}  // namespace

SubMip::SubMip(Scip* scip, Efforts weights) : scip_(scip), weights_(weights) {
    Eventhdlr* handler = nullptr;
    GP_CALL(SCIPincludeEventhdlrBasic, scip, &handler, "work", "counts the work", on_event, this);
    GP_CALL(SCIPsetEventhdlrInit, scip, handler, on_start);
    GP_CALL(SCIPsetEventhdlrExit, scip, handler, on_end);
}

void SubMip::load(const Matrix& matrix, Bounds bounds, const double* cost) {
    const auto finite = [far = SCIPinfinity(scip_)](double x) { return std::clamp(x, -far, far); };
    variables_.assign(matrix.columns, nullptr);
    for (int j = 0; j < matrix.columns; ++j) {
        const bool is_binary = bounds.lower[j] == 0 && bounds.upper[j] == 1;
        const int type = !matrix.integer[j] ? kContinuous : is_binary ? kBinary : kInteger;
        Var* variable = nullptr;
        GP_CALL(SCIPcreateVarBasic, scip_, &variable, "x", finite(bounds.lower[j]),
                finite(bounds.upper[j]), cost[j], type);
        GP_CALL(SCIPaddVar, scip_, variables_[j] = variable);
        GP_CALL(SCIPreleaseVar, scip_, &variable);
    }
    std::vector<Var*> terms;
    for (int row = 0; row < matrix.rows; ++row) {
        terms.clear();
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k)
            terms.push_back(variables_[matrix.column[k]]);
        Cons* constraint = nullptr;
        GP_CALL(SCIPcreateConsBasicLinear, scip_, &constraint, "r", matrix.length(row),
                terms.data(), matrix.value + matrix.start[row], finite(matrix.lhs[row]),
                finite(matrix.rhs[row]));
        GP_CALL(SCIPaddCons, scip_, constraint);
        GP_CALL(SCIPreleaseCons, scip_, &constraint);
    }
    lines_ = matrix.rows + matrix.columns, entries_ = matrix.entries();
    iterations_ = lps_ = 0, separated_lp_ = -1;
    spend(kLoading, 4 * lines_ + entries_);
}

void SubMip::solve(Budget& budget) {
    budget_ = &budget;
    const Retcode code = SCIPsolve(scip_);
    count(0);
    budget_ = nullptr;
    if (interruption_) std::rethrow_exception(std::exchange(interruption_, nullptr));
    if (code != kOkay) throw CallError("SCIP has failed on a subproblem");
}

std::vector<double> SubMip::best() const {
    std::vector<double> values(variables_.size());
    GP_CALL(SCIPgetSolVals, scip_, SCIPgetBestSol(scip_), int(values.size()), variables_.data(),
            values.data());
    return values;
}

Retcode SubMip::on_start(Scip* scip, Eventhdlr* handler) noexcept {
    return SCIPcatchEvent(scip, kWatched, handler, nullptr, nullptr);
}

Retcode SubMip::on_end(Scip* scip, Eventhdlr* handler) noexcept {
    return SCIPdropEvent(scip, kWatched, handler, nullptr, -1);
}

Retcode SubMip::on_event(Scip* scip, Eventhdlr* handler, Event* event, void*) noexcept {
    SubMip& self = *static_cast<SubMip*>(SCIPeventhdlrGetData(handler));
    if (!self.budget_) return kOkay;
    self.count(SCIPeventGetType(event));
    try {
        if (!self.interruption_ && !self.budget_->exhausted()) return kOkay;
    } catch (...) {  // Ctrl-C, which must not unwind SCIP's stack
        self.interruption_ = std::current_exception();
    }
    return SCIPinterruptSolve(scip);
}

void SubMip::count(std::uint64_t event) {
    if (event == kPresolveRound) {
        const double lines = SCIPgetNVars(scip_) + SCIPgetNConss(scip_);
        entries_ *= smaller(1.0, lines / larger(lines_, 1.0));
        lines_ = lines;
        spend(kPresolvingRounds, 4 * lines_ + entries_);
    } else if (const int stage = SCIPgetStage(scip_); stage == kSolving || stage == kSolved) {
        count_in_tree(event);
    }
    budget_->spend(std::int64_t(std::exchange(unpaid_, 0)));
}

void SubMip::count_in_tree(std::uint64_t event) {
    if (event & kLpEvent) lines_ = SCIPgetNVars(scip_) + SCIPgetNLPRows(scip_);
    const long long iterations =
        SCIPgetNLPIterations(scip_) + SCIPgetNStrongbranchLPIterations(scip_);
    const long long lps = SCIPgetNLPs(scip_) + SCIPgetNStrongbranchs(scip_);
    const double further = double(iterations - std::exchange(iterations_, iterations));
    spend(kIterations,
          further * (std::sqrt(lines_ + entries_) + (lines_ + entries_) / kSizePerRoot));
    spend(kLps, double(lps - std::exchange(lps_, lps)) * (4 * lines_ + entries_));
    if (event == kNodeFocused) spend(kNodes, 1);
    if (event == kRowSeparated && std::exchange(separated_lp_, lps) != lps)
        spend(kSeparationRounds, 4 * lines_ + entries_);
}

void SubMip::spend(Effort effort, double amount) { unpaid_ += weights_[effort] * amount; }

}  // namespace gpuprop::scip
