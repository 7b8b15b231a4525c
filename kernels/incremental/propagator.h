// Propagation that costs what its changes cost: activities are kept up to date, not summed anew.
// Nodes, probes, dives and explanations all run on it. It works on the widened sides. Call it
// under a RoundDown guard.
#pragma once

#include <algorithm>
#include <stdexcept>
#include <string>

#include "../common/budget.h"
#include "half_rows.h"

namespace gpuprop {

// The callbacks of Propagator::run for a caller that takes every deduction.
struct AcceptAll {
    bool may_use(int) const { return true; }
    double accept(int, double bound, int) const { return bound; }
};

class Propagator {
public:
    static constexpr int kDecision = -1;  // the reason of a change that no row has forced

    struct Change {
        int literal, reason;
        double old;
    };

    // `stride` is the share of a continuous domain below which a step is not taken.
    Propagator(const HalfRows& rows, std::vector<double> box, Tolerances<double> tolerances,
               double stride)
        : rows_(rows),
          tolerances_(tolerances),
          stride_(stride),
          box_(std::move(box)),
          states_(rows.size()),
          spare_(rows.size()) {
        for (int half = 0; half < rows.size(); ++half) {
            sum_anew(half);
            if (rows.is_cardinality(half)) spare_[half] = int(rows.side[half] - states_[half].sum);
            set_side(half, rows.side[half]);
        }
    }

    const std::vector<double>& box() const { return box_; }
    double side(int half) const { return states_[half].side; }
    int conflict() const { return conflict_; }  // the half-row that ended a run as infeasible

    // Minimum activity - side.
    double violation_of(int half) const {
        if (rows_.is_cardinality(half)) return -spare_[half];
        const State& state = states_[half];
        return state.infinite ? -infinity() : state.sum - state.side;
    }

    // Calls visit(half, weight) for each half-row that holds the literal.
    template <class Visit> void for_each_row(int literal, Budget& budget, Visit visit) const {
        for (const Use& use : rows_.uses[literal]) visit(use.half, use.weight);
        for (const int half : rows_.memberships[literal]) visit(half, 1.0);
        budget.spend(1 + rows_.uses[literal].size() + rows_.memberships[literal].size());
    }

    // A cardinality row's side must stay as it is.
    void set_side(int half, double side) {
        State& state = states_[half];
        const double widest = rows_.terms[half].size() ? rows_.terms[half].first->reach : 0;
        state.side = side;
        state.threshold = side < infinity() && rows_.terms[half].size()
                              ? float(sub_down(side, widest > kWide ? 2 * widest : widest))
                              : float(infinity());
        consider(half);
    }

    // Moves a bound either way. Returns the work that this took.
    std::int64_t set(int literal, double bound, int reason = kDecision) {
        const double old = box_[literal];
        box_[literal] = bound;
        if (!levels_.empty()) trail_.push_back({literal, reason, old});
        const Span<int> memberships = rows_.memberships[literal];
        if (memberships.size()) {
            const int step = int(bound - old);
            for (const int half : memberships)
                if ((spare_[half] -= step) <= 0 && step > 0) enqueue(half);
        }
        const Span<Use> uses = rows_.uses[literal];
        for (const Use& use : uses) update(use, old, bound);
        return uses.size() + memberships.size() / kCountsPerEntry + kWorkPerChange;
    }

    // After a bound has been relaxed: queues the rows that could tighten it again.
    void reconsider(int literal) {
        for (const Use& use : rows_.uses[literal ^ 1]) consider(use.half);
        for (const int half : rows_.memberships[literal ^ 1]) consider(half);
    }

    void consider(int half) {
        if (rows_.is_cardinality(half) ? spare_[half] <= 0 : may_tighten(states_[half]))
            enqueue(half);
    }

    // The owner has a say in each step: owner.may_use(half) before a half-row has any effect, and
    // owner.accept(literal, bound, half) for the bound to set, or +infinity for "infeasible".
    template <class Owner> Status run(Owner& owner, Budget& budget) {
        Status status = kConverged;
        std::size_t head = 0;
        while (status == kConverged && head < queue_.size()) {
            const int half = queue_[head];
            if (budget.exhausted()) {
                status = kLimit;
            } else if (!(rows_.is_cardinality(half) ? visit_cardinality(half, owner, budget)
                                                    : visit(half, owner, budget))) {
                conflict_ = half;
                status = kInfeasible;
            } else {
                states_[half].queued = false;
                if (++head > 4096 && 2 * head > queue_.size()) drop_visited(head);
            }
        }
        drop_visited(head);
        return status;
    }

    void abandon_queue() {
        for (const int half : queue_) states_[half].queued = false;
        queue_.clear();
    }

    // The trail. Changes at level 0 are final; backtracking restores every bit of later ones.
    int level() const { return int(levels_.size()); }
    void push_level() { levels_.push_back({trail_.size(), saved_.size()}); }

    // Makes the levels above `level`, which is not 0, part of it.
    void merge_levels(int level) {
        if (level >= this->level()) return;
        std::size_t kept = levels_[level].saved;
        for (std::size_t i = kept; i < saved_.size(); ++i) {
            states_[saved_[i].half].level = level;
            if (saved_[i].level < level) saved_[kept++] = saved_[i];
        }
        saved_.resize(kept);
        levels_.resize(level);
    }

    // The changes made after `level`.
    Span<Change> trail(int level = 0) const {
        const std::size_t first = level < this->level() ? levels_[level].changes : trail_.size();
        return {trail_.data() + first, trail_.data() + trail_.size()};
    }

    void backtrack(int level) {
        abandon_queue();
        if (level >= this->level()) return;
        for (; trail_.size() > levels_[level].changes; trail_.pop_back()) {
            const Change& change = trail_.back();
            const Span<int> memberships = rows_.memberships[change.literal];
            if (memberships.size()) {
                const int step = int(box_[change.literal] - change.old);
                for (const int half : memberships) spare_[half] += step;
            }
            box_[change.literal] = change.old;
        }
        for (; saved_.size() > levels_[level].saved; saved_.pop_back()) {
            const Saved& saved = saved_.back();
            State& state = states_[saved.half];
            state.sum = saved.sum, state.magnitudes = saved.magnitudes;
            state.infinite = saved.infinite, state.level = saved.level;
        }
        levels_.resize(level);
    }

    // For tests. Throws unless each running activity is what the rows' own matrix gives afresh.
    void check_against(const Matrix& matrix) const {
        for (int half = 0; half < rows_.size(); ++half) {
            if (rows_.terms[half].size() == 0) continue;
            const int row = half / 2;
            double sum = 0, size = 0;
            int infinite = 0;
            for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
                const double term = matrix.weight(k) * box_[matrix.literal(k, half % 2)];
                if (term == -infinity()) ++infinite;
                else sum += term, size += magnitude(term);
            }
            const State& state = states_[half];
            const double round_off = 0x1p-50 * (matrix.length(row) + 2) * (size + state.magnitudes);
            if (rows_.is_cardinality(half)
                    ? spare_[half] != rows_.side[half] - sum
                    : state.infinite != infinite || !(magnitude(state.sum - sum) <= round_off))
                throw std::logic_error("wrong running activity in row " + std::to_string(row));
        }
    }

private:
    static constexpr double kSwamping = 1e9;  // a sum whose round-off nears the tolerances
    static constexpr int kWorkPerChange = 3;
    static constexpr int kCountsPerEntry = 2;  // a count is cheaper to update than an activity

    struct State {
        double sum;  // of the finite terms; rounded down, so updates can only weaken it
        double side;
        float threshold;   // up to this sum, no bound can be tightened
        float magnitudes;  // that have passed through `sum`, which bound its round-off
        int level;         // at which it was last saved
        std::int32_t infinite : 31;
        bool queued : 1;
    };

    struct Saved {
        int half, infinite, level;
        float magnitudes;
        double sum;
    };

    struct Level {
        std::size_t changes, saved;
    };

    static double finite_part(double term) { return term > -infinity() ? term : 0; }

    static bool may_tighten(const State& state) {
        return state.infinite == 0 ? state.sum > state.threshold
                                   : state.infinite == 1 && state.threshold < infinity();
    }

    void enqueue(int half) {
        if (states_[half].queued) return;
        states_[half].queued = true;
        queue_.push_back(half);
    }

    GP_RULE void update(const Use& use, double old, double bound) {
        State& state = states_[use.half];
        if (state.level != level()) {
            saved_.push_back({use.half, state.infinite, state.level, state.magnitudes, state.sum});
            state.level = level();
        }
        double gone = times(use.weight, old), come = times(use.weight, bound);
        if (smaller(old, bound) == -infinity()) {
            state.infinite += (bound == -infinity()) - (old == -infinity());
            gone = finite_part(gone), come = finite_part(come);
        }
        state.sum = add_down(sub_down(state.sum, gone), come);
        state.magnitudes += float(magnitude(gone) + magnitude(state.sum));
        if (state.magnitudes > kWide + 1e4 * magnitude(state.sum)) sum_anew(use.half);
        if (bound > old && may_tighten(state)) enqueue(use.half);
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

    Activity<double> activity_of(int half, Budget& budget) const {
        const State& state = states_[half];
        if (state.infinite) return {state.sum, -infinity()};
        if (state.sum > -kSwamping) return {state.sum, 0};
        budget.spend(rows_.terms[half].size() / 2);
        return activity_in(rows_.terms[half], box_.data());  // a huge term may swamp its residual
    }

    // Returns false for infeasibility.
    template <class Owner>
    GP_RULE bool deduce(int literal, double bound, int half, Owner& owner, Budget& budget) {
        const double accepted = owner.accept(literal, bound, half);
        if (accepted == infinity()) return false;
        if (accepted > box_[literal]) budget.spend(set(literal, accepted, half));
        return true;
    }

    template <class Owner> bool visit_cardinality(int half, Owner& owner, Budget& budget) {
        budget.spend(1);
        if (spare_[half]) return spare_[half] > 0 || !owner.may_use(half);
        const Span<int> members = rows_.members[half];
        budget.spend(members.size() / kCountsPerEntry);
        bool allowed = false;
        for (const int literal : members) {
            const Domain<double> domain = domain_of(box_.data(), literal);
            if (domain.own == -domain.opposite) continue;
            if (!allowed && !(allowed = owner.may_use(half))) break;
            if (!deduce(literal ^ 1, -domain.own, half, owner, budget)) return false;
        }
        return true;
    }

    // A half-row's deductions leave its own activity as it is, so they apply as they are found.
    template <class Owner> bool visit(int half, Owner& owner, Budget& budget) {
        const State& state = states_[half];
        budget.spend(1);
        if (!may_tighten(state)) return true;
        const double side = state.side;
        const Activity<double> activity = activity_of(half, budget);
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
            if (!integer && !is_long_stride(bound, negated(domain), stride_)) continue;
            if (!allowed && !(allowed = owner.may_use(half))) break;
            if (!deduce(term->literal ^ 1, bound, half, owner, budget)) return false;
        }
        budget.spend(term - terms.first);
        return true;
    }

    const HalfRows& rows_;
    const Tolerances<double> tolerances_;
    const double stride_;
    std::vector<double> box_;
    std::vector<State> states_;
    std::vector<int> spare_;  // by half: how many more literals of a cardinality row may rise
    std::vector<int> queue_;
    int conflict_ = -1;

    std::vector<Level> levels_;
    std::vector<Change> trail_;
    std::vector<Saved> saved_;
};

}  // namespace gpuprop
