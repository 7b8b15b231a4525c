// Weighted local search over full assignments, after Feasibility Jump and Local-MIP.
//
// A move shifts one column until a row is just met. Rows that stay violated gain weight. Once
// there is a solution, the objective is one more row, which demands a better one.
#pragma once

#include "../common/budget.h"
#include "../common/index_set.h"
#include "presolved_problem.h"

namespace gpuprop {

// What a row adds to the score of a move, in times its weight. By distance, a violated row costs
// kViolationJump and the root of its violation. Otherwise it counts 1 if it is mended or broken,
// and kStillViolatedShare if it is only eased or worsened.
constexpr double kViolationJump = 0.25, kStillViolatedShare = 0.5;

struct LocalRules {
    bool by_distance;  // a row counts by how far it is violated, not by whether
    bool chains;       // a move may be followed by others that mend what it broke
};

class LocalSearch {
public:
    LocalSearch(const PresolvedProblem& problem, LocalRules rules, std::uint64_t seed);

    // `point` lies within the bounds, and is integral where it must be.
    void restart(const double* point, bool keeps_weights, Budget& budget);

    // Searches for solutions with an objective of at most `cutoff`, and then for ones that are
    // better by `step` or more. Returns whether `best` is a new one.
    bool run(double cutoff, double step, Budget& budget);

    const std::vector<double>& best() const { return best_; }
    const std::vector<double>& point() const { return x_; }
    int fewest_violated() const { return fewest_violated_; }  // in the last run

private:
    struct Row {
        double activity, lhs, rhs;
        float weight, scale;
    };

    struct Move {
        int column = -1;
        double step = 0, score = -infinity();
    };

    static double violation_of(const Row& row, double activity) {
        return larger(activity - row.rhs, row.lhs - activity);
    }

    void sum_anew(Budget& budget);
    void iterate(Budget& budget);
    double step_to_meet(int row, int column, double value) const;
    bool is_tabu(int column, double step) const;
    template <bool kByDistance> double score_of(int column, double step) const;
    double with_objective(double score, int column, double step) const;
    void consider(int column, double step, Move& best, Budget& budget);
    void consider_row(int row, int most, bool obeys_tabu, Move& best, Budget& budget);
    void consider_objective(Move& best, Budget& budget);
    void note_position(int column);
    void consider_flips(Move& best, Budget& budget);
    bool try_chain(Move first, Budget& budget);
    void shift(int column, double step, Budget& budget);
    void take(Move move, Budget& budget);
    void bar_way_back(Move move);
    void raise_weights(Budget& budget);
    void lift(Budget& budget);
    void record();

    // In local_checks.h. Each throws if what is kept differs from a fresh computation.
    void check_state();
    void check_score(Move move) const;

    const PresolvedProblem& problem_;
    const LocalRules rules_;
    Random random_;
    const double tolerance_;

    std::vector<double> x_, best_;
    std::vector<Row> rows_;  // the last is the objective, whose right-hand side is the cutoff
    IndexSet violated_;
    IndexSet improvable_;  // the columns that are not at their cheaper bound
    std::vector<std::int64_t> tabu_until_, moved_at_;  // by literal, and by column
    std::int64_t iteration_ = 0, work_since_sum_ = 0, lift_credit_ = 0;
    int fewest_violated_ = 0;

    std::vector<int> dearest_first_;
    std::vector<int> changed_;  // since `best` was recorded
    std::vector<std::uint8_t> is_changed_;
    std::vector<Move> chain_;
    std::vector<int> broken_;        // by the moves of the chain
    std::vector<double> round_off_;  // by row, only with checks: the most that it can have drifted
};

}  // namespace gpuprop
