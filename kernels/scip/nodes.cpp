#include "nodes.h"

#include <utility>

namespace gpuprop::scip {
namespace {

constexpr int kTimedHandback = 16;  // reading the clock costs as much as a hand-back: sample it

// Work, where 1 is a visit to a matrix entry of ours.
constexpr int kWorkPerChangedEntry = 4;  // SCIP's handlers follow each change through its column
constexpr int kWorkPerIndexedEntry = 20, kWorkPerScipCall = 10, kWorkPerCall = 100;

class Stopwatch {
public:
    double seconds() const { return std::chrono::duration<double>(Clock::now() - began_).count(); }

private:
    using Clock = std::chrono::steady_clock;
    Clock::time_point began_ = Clock::now();
};

double signed_for(int literal, double value) { return literal & 1 ? -value : value; }

}  // namespace

NodePropagator::NodePropagator(Scip* scip, Prop* prop, Eventhdlr* handler,
                               const NodeOptions& options, NodeStatistics& totals)
    : scip_(scip),
      prop_(prop),
      handler_(handler),
      options_(options),
      statistics_(totals),
      model_(scip, true, true),
      watches_(model_.vars.size(), Watch{this, -1, false}) {
    for (int literal = 0; literal < 2 * int(watches_.size()); ++literal)
        outer_.push_back(global_bound(literal));
    moved_.reserve(watches_.size());
    // A pricer's or a subproblem's variables are missing from the objective as it stands.
    if (options.objective && SCIPallowWeakDualReds(scip) && !SCIPisReoptEnabled(scip) &&
        SCIPgetNActivePricers(scip) + SCIPgetNActiveBenders(scip) == 0 &&
        int(watches_.size()) == SCIPgetNVars(scip)) {
        model_.add_objective();
        objective_half_ = 0;
    }
}

void NodePropagator::detach() {
    rest();
    for (Cons*& cons : model_.constraints)
        if (cons) GP_CALL(SCIPreleaseCons, scip_, &cons);
}

// Following SCIP

void NodePropagator::listen() {
    listening_ = true;
    statistics_.work += kWorkPerScipCall * std::int64_t(watches_.size());
    for (std::size_t j = 0; j < watches_.size(); ++j) {
        GP_CALL(SCIPcatchVarEvent, scip_, model_.vars[j], kBoundChanged, handler_, &watches_[j],
                &watches_[j].filter_position);
        note_moved(watches_[j]);
    }
}

void NodePropagator::rest() {
    if (!std::exchange(listening_, false)) return;
    for (std::size_t j = 0; j < watches_.size(); ++j)
        if (const int position = std::exchange(watches_[j].filter_position, -1); position >= 0)
            GP_CALL(SCIPdropVarEvent, scip_, model_.vars[j], kBoundChanged, handler_, &watches_[j],
                    position);
}

void NodePropagator::note_moved(Watch& watch) noexcept {
    const int column = int(&watch - watches_.data());
    if (!std::exchange(watch.moved, true)) moved_.push_back(column);
    if (raised_) raised_->note_moved(column);
}

Retcode NodePropagator::on_bound_change(Scip*, Eventhdlr*, Event*, void* data) noexcept {
    Watch& watch = *static_cast<Watch*>(data);
    watch.owner->note_moved(watch);
    return kOkay;
}

double NodePropagator::local_bound(int literal) const {
    Var* var = model_.vars[literal / 2];
    return model_.lower_from_scip(literal & 1 ? -SCIPvarGetUbLocal(var) : SCIPvarGetLbLocal(var));
}

double NodePropagator::global_bound(int literal) const {
    Var* var = model_.vars[literal / 2];
    return model_.lower_from_scip(literal & 1 ? -SCIPvarGetUbGlobal(var) : SCIPvarGetLbGlobal(var));
}

// Rows are only ever appended, because SCIP holds their numbers as the reasons of old deductions.
// Finding new ones costs a pass over the model, so it waits until that much work was done.
void NodePropagator::adopt_new_constraints() {
    if (!needs_rows_ && work_since_indexing_ < std::int64_t(model_.column.size() + watches_.size()))
        return;
    int count = 0;
    for (Conshdlr* handler : model_.handlers()) count += SCIPconshdlrGetNCheckConss(handler);
    if (std::exchange(constraint_count_, count) == count && !needs_rows_) return;

    const Stopwatch stopwatch;
    const std::size_t rows = model_.constraints.size();
    for (Conshdlr* handler : model_.handlers()) {
        Cons** all = SCIPconshdlrGetCheckConss(handler);
        for (Cons* cons : Span<Cons*>{all, all + SCIPconshdlrGetNCheckConss(handler)}) {
            if (known_.count(cons) || !model_.add_constraint(cons)) continue;
            GP_CALL(SCIPcaptureCons, scip_, cons);
            known_.insert(cons);
        }
    }
    if (std::exchange(needs_rows_, false) || model_.constraints.size() > rows) index_rows();
    work_since_indexing_ = 0;
    statistics_.extraction_seconds += stopwatch.seconds();
}

void NodePropagator::index_rows() {
    // Any finite side keeps the objective from being dropped as redundant; follow_scip sets it.
    if (objective_half_ >= 0) model_.rhs[0] = -kInfinite;
    propagator_.reset();
    raised_.reset();
    outdated_.resize(model_.constraints.size());
    rows_.emplace(model_.matrix(), outer_.data(), options_.tolerances);
    raised_.emplace(*rows_);
    statistics_.work += kWorkPerIndexedEntry * std::int64_t(model_.column.size() + watches_.size());
    const RoundDown guard;
    propagator_.emplace(*rows_, outer_, options_.tolerances, options_.stride);
    for (Watch& watch : watches_) note_moved(watch);
}

// The rows are indexed for boxes within the global bounds, which a user may loosen in mid-solve.
void NodePropagator::notice_loosened_bounds() {
    for (const int j : moved_) {
        for (int literal = 2 * j; literal < 2 * j + 2; ++literal) {
            if (local_bound(literal) >= outer_[literal]) continue;
            outer_[literal] = smaller(local_bound(literal), global_bound(literal));
            needs_rows_ = true;
        }
    }
}

// The SCIP calls here only read numbers, so the rounding mode does not matter to them.
void NodePropagator::follow_scip(Budget& budget) {
    for (const int j : moved_) {
        watches_[j].moved = false;
        for (int literal = 2 * j; literal < 2 * j + 2; ++literal) {
            const double bound = local_bound(literal), old = propagator_->box()[literal];
            if (bound == old) continue;
            budget.spend(propagator_->set(literal, bound));
            if (bound < old) fallen_.push_back(literal);
        }
    }
    moved_.clear();
    for (const int literal : fallen_) propagator_->reconsider(literal);
    fallen_.clear();
    for (const int half : waiting_) propagator_->consider(half);
    waiting_.clear();
    if (objective_half_ < 0) return;
    const bool valid = SCIPallowWeakDualReds(scip_) && !SCIPisObjChangedProbing(scip_);
    const double cutoff = valid ? model_.upper_from_scip(SCIPgetCutoffbound(scip_)) : infinity();
    if (cutoff != propagator_->side(objective_half_))
        propagator_->set_side(objective_half_, cutoff);
}

// Propagating

NodePropagator::Outcome NodePropagator::propagate() {
    const Stopwatch stopwatch;
    const Outcome outcome = run();
    ++statistics_.calls;
    statistics_.seconds += stopwatch.seconds();
    return outcome;
}

NodePropagator::Outcome NodePropagator::run() {
    if (!listening_) listen();
    notice_loosened_bounds();
    adopt_new_constraints();
    const std::int64_t before = statistics_.tightenings;
    Limits limits;
    limits.work = options_.work;
    Budget budget(limits);
    Status status;
    refused_ = false;
    reason_work_ = 0;
    {
        const RoundDown guard;
        follow_scip(budget);
        status = propagator_->run(*this, budget);
    }
    work_since_indexing_ += budget.work() + 1;
    statistics_.work += kWorkPerChangedEntry * budget.work() + kWorkPerCall;
    if (status != kInfeasible) return statistics_.tightenings > before ? kReduced : kNothing;
    ++statistics_.cutoffs;
    if (!refused_) analyse_conflict(propagator_->conflict());
    return kInfeasibleNode;
}

bool NodePropagator::may_use(int half) {
    Cons* cons = model_.constraints[half / 2];
    if (!cons) return true;
    if (outdated_[half / 2] || SCIPconsIsDeleted(cons)) return false;
    if (!model_.is_current(half / 2)) {  // the next call reads it again, as a new row
        outdated_[half / 2] = needs_rows_ = true;
        known_.erase(cons);
        return false;
    }
    if (SCIPconsIsEnabled(cons)) return true;
    waiting_.push_back(half);
    return false;
}

double NodePropagator::accept(int literal, double bound, int half) {
    if (!model_.is_finite(bound)) return -infinity();
    const RoundToNearest guard;
    std::optional<Stopwatch> stopwatch;
    if (statistics_.tightenings % kTimedHandback == kTimedHandback - 1) stopwatch.emplace();
    Bool infeasible = false, tightened = false;
    GP_CALL(literal & 1 ? SCIPinferVarUbProp : SCIPinferVarLbProp, scip_, model_.vars[literal / 2],
            signed_for(literal, bound), prop_, half, false, &infeasible, &tightened);
    if (stopwatch && tightened)
        statistics_.handback_seconds += kTimedHandback * stopwatch->seconds();
    if ((refused_ = infeasible)) return infinity();
    const double accepted = local_bound(literal);
    statistics_.tightenings += tightened;
    statistics_.fixings += tightened && accepted == -local_bound(literal ^ 1);
    return accepted;
}

// Explaining

// Adds to SCIP's conflict set the bounds from which the half-row gave literal >= bound at `time`,
// or, for literal -1, infeasibility.
bool NodePropagator::explain(int half, int literal, double bound, BoundChangeIndex* time) {
    // The cutoff bound only falls, so today's explains all that an earlier one gave.
    const double side = half == objective_half_ ? model_.upper_from_scip(SCIPgetCutoffbound(scip_))
                                                : rows_->side[half];
    const Span<Term> row = rows_->terms[half];
    const bool is_long = row.size() > RaisedTerms::kLongRow;
    // SCIP sees no limit during a conflict analysis, however many reasons that asks for.
    if (side == infinity() || (is_long && (!listening_ || reason_work_ > options_.work)))
        return false;
    const auto floor_of = [&](int other) { return global_bound(other); };
    const auto bound_of = [&](int other) {
        if (!time) return local_bound(other);
        if (local_bound(other) == floor_of(other)) return floor_of(other);
        Var* var = model_.vars[other / 2];
        const auto at_index = other & 1 ? SCIPgetVarUbAtIndex : SCIPgetVarLbAtIndex;
        return larger(model_.lower_from_scip(signed_for(other, at_index(scip_, var, time, false))),
                      floor_of(other));
    };

    const int skipped = literal < 0 ? -1 : literal ^ 1;
    RaisedTerms::ShortenedRow shortened{row, 0};
    if (is_long)
        shortened = raised_->shortened(
            half, skipped, [&](int other) { return local_bound(other); }, floor_of);
    const Span<Term> terms = shortened.terms;
    reason_work_ += terms.size();
    statistics_.work += kWorkPerScipCall * terms.size();

    double wanted;
    if (literal < 0) {
        wanted = violation_to_refute(terms, side, bound_of, options_.tolerances);
    } else {
        const Term* own = std::find_if(terms.first, terms.last,
                                       [&](const Term& t) { return t.literal == skipped; });
        if (own == terms.last) return false;
        wanted = excess_for(bound, own->weight, rows_->integer[literal / 2], options_.tolerances);
    }
    if (options_.audit) {
        audit.push_back({{}, side, literal, bound, {}});
        for (const Term& term : row) {
            audit.back().terms.emplace_back(term.literal, term.weight);
            audit.back().reasons.emplace_back(term.literal, floor_of(term.literal));
        }
    }
    const auto need = [&](int other, double value) {
        GP_CALL(other & 1 ? SCIPaddConflictUb : SCIPaddConflictLb, scip_, model_.vars[other / 2],
                time);
        if (options_.audit) audit.back().reasons.emplace_back(other, value);
    };
    find_reasons(terms, side - shortened.rest, skipped, wanted, bound_of, floor_of, need);
    return true;
}

void NodePropagator::analyse_conflict(int half) {
    if (!SCIPisConflictAnalysisApplicable(scip_)) return;
    GP_CALL(SCIPinitConflictAnalysis, scip_, kPropagationConflict, half == objective_half_);
    if (explain(half, -1, 0, nullptr)) GP_CALL(SCIPanalyzeConflict, scip_, 0, nullptr);
}

bool NodePropagator::resolve(Var* var, int half, bool is_upper, double relaxed,
                             BoundChangeIndex* time) {
    const int column = model_.column_of(var), literal = 2 * column + is_upper;
    return rows_ && column >= 0 && half >= 0 && half < rows_->size() && !outdated_[half / 2] &&
           explain(half, literal, signed_for(literal, relaxed), time);
}

}  // namespace gpuprop::scip
