// A dive that learns: each conflict is analysed to its first unique implication point and kept as
// a nogood over integer bounds, and the columns of recent conflicts are fixed first.
#pragma once

#include <queue>

#include "propagator.h"

namespace gpuprop {

// Call it under a RoundDown guard.
class LearningDive {
public:
    // As Dive::End. It abandons a problem on which bounds creep, in steps too many to keep.
    enum End { kFixed, kGaveUp = 2, kExhausted, kAbandoned };

    // `order` holds the integer columns. `checked` is as for a Dive.
    LearningDive(const HalfRows& rows, const std::vector<double>& box,
                 Tolerances<double> tolerances, int objective_half, Span<int> order,
                 const Matrix* checked);

    const std::vector<double>& box() const { return propagator_.box(); }

    // A column is fixed to the value that it last had, which is at first its guide value.
    void follow(const double* guide);

    // Goes on to the next assignment of the integers. `cutoff` must never rise.
    End run(double cutoff, Budget& budget);

    // The callbacks of Propagator::run.
    bool may_use(int) const { return true; }
    double accept(int literal, double bound, int half);

private:
    struct Condition {  // literal >= bound
        int literal;
        double bound;
    };

    struct Nogood {  // its conditions cannot all hold; the first two are watched
        std::vector<Condition> conditions;
        int levels;
        int target;  // the level at which it propagated when it was learnt
    };

    struct Watch {
        int nogood;
        float bound;  // rounded down
    };

    struct Step {
        int literal;
        int reason;    // a half-row, kDecision, or kFirstNogood - its number
        int previous;  // step of this literal, or -1
        int level;
        double bound, old;
    };

    static constexpr int kDecision = -1, kFirstNogood = -2, kNoConflict = INT32_MAX;

    bool holds(Condition c) const { return box()[c.literal] >= c.bound; }
    bool fails(Condition c) const { return -box()[c.literal ^ 1] < c.bound; }
    void impose(Condition condition, int reason, Budget& budget);
    int propagate(Budget& budget);
    int visit_watches(int literal, Budget& budget);
    bool decide(Budget& budget);
    void backjump(int level, Budget& budget);
    void restart(Budget& budget);

    int step_before(int literal, int time, Budget& budget) const;
    void mark(int step);
    void mark_reasons(int reason, int step, Budget& budget);
    void mark_decisions();
    Nogood resolve_marked(Budget& budget);
    bool learn(Budget& budget);
    void watch(int nogood);
    void enqueue(int column);

    const HalfRows& rows_;
    const Tolerances<double> tolerances_;
    const int objective_half_;
    const Matrix* const checked_;
    Propagator propagator_;
    double cutoff_ = infinity();
    bool has_assignment_ = false, is_exhausted_ = false;

    std::vector<Step> steps_;
    std::vector<int> latest_;  // by literal: its step, or -1
    std::vector<double> root_;
    std::size_t watched_steps_ = 0;

    std::vector<Nogood> nogoods_;
    std::vector<std::vector<Watch>> watches_;  // by literal
    std::int64_t conditions_ = 0, conflicts_ = 0, restarts_ = 0, most_nogoods_ = 4000;

    std::priority_queue<int> marked_;
    std::vector<std::uint8_t> is_marked_;     // by step
    std::vector<std::uint8_t> is_in_nogood_;  // by literal
    std::int64_t most_analysis_work_;

    std::vector<double> values_, activity_, queued_at_;  // by column
    std::priority_queue<std::pair<double, int>> queue_;
    double bump_ = 1;
};

}  // namespace gpuprop
