// Propagation that costs what its changes cost: activities are kept up to date, not summed anew.
// Nodes, probes and explanations all run on it. Call it under a RoundDown guard.
#pragma once

#include <algorithm>

#include "../common/budget.h"
#include "half_rows.h"

namespace gpuprop {

class Propagator {
public:
    // `stride` is the share of a continuous domain below which a step is not taken.
    Propagator(const HalfRows& rows, std::vector<double> box, Tolerances<double> tolerances,
               double stride)
        : rows_(rows),
          tolerances_(tolerances),
          stride_(stride),
          box_(std::move(box)),
          states_(rows.size()) {
        for (int half = 0; half < rows.size(); ++half) {
            sum_anew(half);
            set_side(half, rows.side[half]);
        }
    }

    const std::vector<double>& box() const { return box_; }
    double side(int half) const { return states_[half].side; }
    int conflict() const { return conflict_; }  // the half-row that ended a run as infeasible
    bool is_settled() const { return queue_.empty(); }

    void set_side(int half, double side) {
        State& state = states_[half];
        const double widest = rows_.terms[half].size() ? rows_.terms[half].first->reach : 0;
        state.side = side;
        state.threshold = side < infinity() && rows_.terms[half].size()
                              ? sub_down(side, widest > kWide ? 2 * widest : widest)
                              : infinity();
        consider(half);
    }

    // Moves a bound either way. Returns the work that this took.
    std::int64_t set(int literal, double bound) {
        const double old = box_[literal];
        box_[literal] = bound;
        const bool finite = smaller(old, bound) > -infinity();
        const Span<Use> uses = rows_.uses[literal];
        for (const Use& use : uses) {
            State& state = states_[use.half];
            if (recording_ && !state.saved) save(use.half);
            double gone = times(use.weight, old), come = times(use.weight, bound);
            if (!finite) {
                state.infinite += (bound == -infinity()) - (old == -infinity());
                gone = finite_part(gone), come = finite_part(come);
            }
            state.sum = add_down(sub_down(state.sum, gone), come);
            state.magnitudes += float(magnitude(gone) + magnitude(state.sum));
            if (state.magnitudes > kWide + 1e4 * magnitude(state.sum)) sum_anew(use.half);
            if (bound > old) consider(use.half);
        }
        if (recording_) trail_.push_back({literal, old});
        return uses.size() + 1;
    }

    // After a bound has fallen: the rows that could raise it get another look.
    void reconsider(int literal) {
        for (const Use& use : rows_.uses[literal ^ 1]) consider(use.half);
    }

    void consider(int half) {
        State& state = states_[half];
        const bool is_due = state.infinite == 0
                                ? state.sum > state.threshold
                                : state.infinite == 1 && state.threshold < infinity();
        if (!is_due || state.queued) return;
        state.queued = true;
        queue_.push_back(half);
    }

    // The owner has a say in each step: owner.may_use(half) before a half-row has any effect, and
    // owner.accept(literal, bound, half) for the bound to set, or +infinity for "infeasible".
    template <class Owner> Status run(Owner& owner, Budget& budget) {
        Status status = kConverged;
        std::size_t head = 0;
        while (status == kConverged && head < queue_.size()) {
            if (budget.exhausted()) {
                status = kLimit;
            } else if (!visit(queue_[head], owner, budget)) {
                conflict_ = queue_[head];
                status = kInfeasible;
            } else {
                states_[queue_[head++]].queued = false;
                if (head > 4096 && 2 * head > queue_.size()) drop_visited(head);
            }
        }
        drop_visited(head);
        return status;
    }

    void abandon_queue() {
        for (const int half : queue_) states_[half].queued = false;
        queue_.clear();
    }

    // From `record` to `undo`, changes go on a trail. Undo restores every bit.
    struct Change {
        int literal;
        double old;
    };
    void record() { recording_ = true; }
    const std::vector<Change>& trail() const { return trail_; }

    void undo() {
        abandon_queue();
        for (auto change = trail_.rbegin(); change != trail_.rend(); ++change)
            box_[change->literal] = change->old;
        for (const Saved& saved : saved_) {
            State& state = states_[saved.half];
            state.sum = saved.sum, state.magnitudes = saved.magnitudes,
            state.infinite = saved.infinite;
            state.saved = false;
        }
        trail_.clear();
        saved_.clear();
        recording_ = false;
    }

private:
    struct State {
        double sum;  // of the finite terms; rounded down, so updates can only weaken it
        double threshold, side;
        float
            magnitudes;  // the magnitudes that have passed through `sum`, which bound its round-off
        std::int32_t infinite : 30;
        bool queued : 1, saved : 1;
    };

    struct Saved {
        int half, infinite;
        float magnitudes;
        double sum;
    };

    static double finite_part(double term) { return term > -infinity() ? term : 0; }

    void save(int half) {
        State& state = states_[half];
        saved_.push_back({half, state.infinite, state.magnitudes, state.sum});
        state.saved = true;
    }

    void drop_visited(std::size_t& head) {
        queue_.erase(queue_.begin(), queue_.begin() + head);
        head = 0;
    }

    void sum_anew(int half) {
        double sum = 0;
        int infinite = 0;
        for (const Term& term : rows_.terms[half]) {
            sum = add_down(sum, finite_part(times(term.weight, box_[term.literal])));
            infinite += box_[term.literal] == -infinity();
        }
        State& state = states_[half];
        state.sum = sum, state.magnitudes = 0, state.infinite = infinite;
    }

    Activity<double> activity_of(int half) const {
        const State& state = states_[half];
        if (state.infinite) return {state.sum, -infinity()};
        if (state.sum > -kWide) return {state.sum, 0};
        // A huge term may be swamping its own residual.
        Activity<double> activity = no_activity<double>();
        for (const Term& term : rows_.terms[half])
            activity = plus(activity, times(term.weight, box_[term.literal]));
        return activity;
    }

    // SCIP's rule for a continuous bound, so that no step is proposed that SCIP would refuse.
    bool is_long_stride(double bound, Domain<double> domain) const {
        if (domain.own == -infinity() || (domain.own < 0 && bound >= 0)) return true;
        const double width = -domain.opposite - domain.own;
        return bound - domain.own > stride_ * larger(smaller(width, magnitude(domain.own)), 1e-3);
    }

    // A half-row's deductions leave its own activity as it is, so they apply as they are found.
    template <class Owner> bool visit(int half, Owner& owner, Budget& budget) {
        const State& state = states_[half];
        budget.spend(1);
        if (state.infinite > 1 || (state.infinite == 0 && state.sum <= state.threshold))
            return true;
        const double side = state.side;
        const Activity<double> activity = activity_of(half);
        const double violated_by = violation(activity, side);
        const Span<Term> terms = rows_.terms[half];
        if (violated_by > 0)
            for (const Term& term : terms)
                if (refutes(violated_by, side, term.weight, box_[term.literal], tolerances_))
                    return !owner.may_use(half);

        // Terms come widest first, so the walk ends at the first that fits the slack.
        const double room = state.infinite ? kInfinite : narrowest_to_tighten(-violated_by);
        const Term* term = terms.first;
        for (bool allowed = false; term < terms.last && term->reach > room; ++term) {
            const Domain<double> domain = domain_of(box_.data(), term->literal);
            if (!(-times(term->weight, add_down(domain.own, domain.opposite)) > room)) continue;
            const double beyond = excess(activity, times(term->weight, domain.own), side);
            const bool integer = rows_.integer[term->literal / 2];
            const double bound = candidate(beyond, term->weight, domain, integer, tolerances_);
            if (!improves(bound, domain.opposite, integer, tolerances_)) continue;
            if (!integer && !is_long_stride(bound, negated(domain))) continue;
            if (!allowed && !(allowed = owner.may_use(half))) break;
            const double accepted = owner.accept(term->literal ^ 1, bound, half);
            if (accepted == infinity()) return false;
            if (accepted > domain.opposite) budget.spend(set(term->literal ^ 1, accepted));
        }
        budget.spend(term - terms.first);
        return true;
    }

    const HalfRows& rows_;
    const Tolerances<double> tolerances_;
    const double stride_;
    std::vector<double> box_;
    std::vector<State> states_;
    std::vector<int> queue_;
    int conflict_ = -1;

    bool recording_ = false;
    std::vector<Change> trail_;
    std::vector<Saved> saved_;
};

}  // namespace gpuprop
