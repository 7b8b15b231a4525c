#include "local_search.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "local_checks.h"

namespace gpuprop {
namespace {

constexpr int kRowsSampled = 4;       // of the violated ones, in each iteration
constexpr int kMovesPerRow = 32;      // that are scored in a sampled row
constexpr int kEscapeMoves = 128;     // the same in the one row that leads out of a local minimum
constexpr int kTabuMoves = 2;         // and there, if all its moves are tabu
constexpr int kFlipsSampled = 8;      // of any columns, if no other move gains
constexpr int kLongestChain = 6;      // in moves
constexpr int kLeastTabu = 3;         // the iterations for which the way back is barred
constexpr int kTabuSpread = 10;       // fewer than so many are added at random
constexpr int kSmoothingOdds = 3000;  // once in so many local minima, satisfied rows lose weight
constexpr double kFarthest = 1e9;     // beyond it, round-off outweighs the tolerance
constexpr double kLeastGain = 1e-6;   // in score, for a move to count as improving
constexpr double kLeastProgress = 1e-6;  // relative, from one solution of a run to the next
constexpr double kLeastShift = 10;       // in tolerances, of a move for the objective's sake
constexpr double kCostTieBreak = 0.1;  // the most that the size of a change in cost adds to a score
constexpr int kWorkPerMove = 6;        // beside its column's entries
constexpr int kPassesBetweenSums = 200;  // then the activities are summed anew, against drift

}  // namespace

LocalSearch::LocalSearch(const PresolvedProblem& problem, LocalRules rules, std::uint64_t seed)
    : problem_(problem),
      rules_(rules),
      random_(seed),
      tolerance_(problem.tolerances.feasibility / 4),
      x_(problem.matrix.columns),
      best_(x_),
      violated_(problem.matrix.rows),
      improvable_(problem.matrix.columns),
      tabu_until_(2 * x_.size()),
      moved_at_(x_.size()),
      is_changed_(x_.size()) {
    const Matrix& matrix = problem.matrix;
    rows_.reserve(matrix.rows);
    for (int row = 0; row < matrix.rows; ++row) {
        double sum = 0;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) sum += matrix.weight(k);
        rows_.push_back(
            {0, matrix.lhs[row], matrix.rhs[row], 1, float(sum ? matrix.length(row) / sum : 1)});
    }
    dearest_first_.assign(matrix.column + matrix.start[problem.objective],
                          matrix.column + matrix.entries());
    std::stable_sort(dearest_first_.begin(), dearest_first_.end(), [&](int a, int b) {
        return magnitude(problem.cost[a]) > magnitude(problem.cost[b]);
    });
}

void LocalSearch::restart(const double* point, bool keeps_weights, Budget& budget) {
    x_.assign(point, point + x_.size());
    best_ = x_;
    for (const int column : dearest_first_) note_position(column);
    if (!keeps_weights)
        for (Row& row : rows_) row.weight = 1;
    sum_anew(budget);
    lift_credit_ = problem_.matrix.entries();
}

void LocalSearch::sum_anew(Budget& budget) {
    const Matrix& matrix = problem_.matrix;
    for (int row = 0; row < matrix.rows; ++row) {
        double activity = 0;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k)
            activity += matrix.value[k] * x_[matrix.column[k]];
        rows_[row].activity = activity;
        violated_.set(row,
                      row < problem_.objective && violation_of(rows_[row], activity) > tolerance_);
    }
    budget.spend(matrix.entries() / 2);
    work_since_sum_ = 0;
    if (problem_.checks) round_off_.assign(rows_.size(), 0), check_state();
}

bool LocalSearch::run(double cutoff, double step, Budget& budget) {
    Row& objective = rows_.back();
    objective.rhs = cutoff;
    bool has_found = false;
    fewest_violated_ = INT32_MAX;
    while (!budget.exhausted()) {
        const std::int64_t before = budget.work();
        if (violated_.empty() && objective.activity <= objective.rhs) {
            lift(budget);
            record();
            has_found = true;
            if (dearest_first_.empty()) break;
            objective.rhs =
                objective.activity - larger(step, kLeastProgress * magnitude(objective.activity));
        }
        iterate(budget);
        fewest_violated_ = std::min(fewest_violated_, int(violated_.size()));
        lift_credit_ += (budget.work() - before) / 2;
        work_since_sum_ += budget.work() - before;
        if (work_since_sum_ > kPassesBetweenSums * std::int64_t(problem_.matrix.entries()))
            sum_anew(budget);
    }
    return has_found;
}

void LocalSearch::iterate(Budget& budget) {
    ++iteration_;
    budget.spend(4 * kWorkPerMove);
    const Row& objective = rows_.back();
    const bool wants_better = objective.activity > objective.rhs;
    const int count = int(violated_.size());
    Move best;
    for (int i = 0; i < std::min(count, kRowsSampled); ++i)
        consider_row(violated_.members()[count > kRowsSampled ? random_.below(count) : i],
                     kMovesPerRow, true, best, budget);
    if (wants_better) consider_objective(best, budget);
    if (best.score <= kLeastGain) consider_flips(best, budget);
    if (best.score > kLeastGain) return take(best, budget);
    if (rules_.chains && best.column >= 0 && try_chain(best, budget)) return;

    raise_weights(budget);
    best = {};
    if (count) {
        const int row = violated_.members()[random_.below(count)];
        consider_row(row, kEscapeMoves, true, best, budget);
        if (best.column < 0) consider_row(row, kTabuMoves, false, best, budget);
    }
    if (wants_better && (count == 0 || !rules_.by_distance)) consider_objective(best, budget);
    if (best.column >= 0) take(best, budget);
}

// The step that makes a violated row just hold, or as much of it as the bounds allow.
double LocalSearch::step_to_meet(int index, int column, double value) const {
    const Row& row = rows_[index];
    const double missing = (row.activity > row.rhs ? row.rhs : row.lhs) - row.activity;
    const double x = x_[column];
    const bool rises = (missing > 0) == (value > 0);
    const double room = rises ? smaller(problem_.upper(column), kFarthest) - x
                              : x - larger(problem_.lower(column), -kFarthest);
    if (!(room > 0)) return 0;
    double size = magnitude(missing / value);
    if (problem_.matrix.integer[column])
        size = larger(1.0, row.lhs == row.rhs ? std::floor(size + 0.5) : std::ceil(size - 1e-9));
    // No row would notice a shorter step, and the search would creep into the tolerance.
    else if (index == problem_.objective)
        size = larger(size, kLeastShift * problem_.tolerances.feasibility);
    return rises ? smaller(size, room) : -smaller(size, room);
}

bool LocalSearch::is_tabu(int column, double step) const {
    return tabu_until_[2 * column + (step < 0)] > iteration_;
}

template <bool kByDistance> double LocalSearch::score_of(int column, double step) const {
    double score = 0;
    for (const Entry& entry : problem_.columns[column]) {
        const Row& row = rows_[entry.row];
        const double before = violation_of(row, row.activity);
        const double after = violation_of(row, row.activity + entry.value * step);
        if (larger(before, after) <= tolerance_) continue;
        if (kByDistance) {
            // Concave, so that one large violation does not hide all else, with a jump at zero.
            const auto penalty = [&](double by) {
                return by > tolerance_ ? kViolationJump + std::sqrt(by * row.scale) : 0;
            };
            score += row.weight * (penalty(before) - penalty(after));
        } else {
            const double share = smaller(before, after) > tolerance_ ? kStillViolatedShare : 1;
            score += row.weight * (after < before ? share : after > before ? -share : 0);
        }
    }
    return with_objective(score, column, step);
}

inline double LocalSearch::with_objective(double score, int column, double step) const {
    const Row& objective = rows_.back();
    const double change = problem_.cost[column] * step;
    if (objective.rhs == infinity())
        return score - std::clamp(change * objective.scale, -1.0, 1.0) * kLeastGain / 2;
    const double relative = change * objective.scale;
    if (rules_.by_distance) return score - objective.weight * relative;
    return score - objective.weight * ((change > 0) - (change < 0)) -
           kCostTieBreak * relative / (1 + magnitude(relative));
}

void LocalSearch::consider(int column, double step, Move& best, Budget& budget) {
    budget.spend(problem_.columns[column].size() + kWorkPerMove);
    const double score =
        rules_.by_distance ? score_of<true>(column, step) : score_of<false>(column, step);
    if (score > best.score ||
        (score == best.score && best.column >= 0 && moved_at_[column] < moved_at_[best.column]))
        best = {column, step, score};
}

void LocalSearch::consider_row(int row, int most, bool obeys_tabu, Move& best, Budget& budget) {
    const Matrix& matrix = problem_.matrix;
    const int first = matrix.start[row], length = matrix.length(row);
    // A prime stride visits every entry once, and spreads a sample over a long row.
    constexpr int kStride = 7;
    const int stride = length > 4 * most && length % kStride ? kStride : 1;
    int visited = 0;
    for (int k = random_.below(length); visited < length && most > 0; ++visited) {
        if ((k += stride) >= length) k -= length;
        const int column = matrix.column[first + k];
        const double step = step_to_meet(row, column, matrix.value[first + k]);
        if (step == 0 || (obeys_tabu && is_tabu(column, step))) continue;
        consider(column, step, best, budget);
        --most;
    }
    budget.spend(visited);
}

void LocalSearch::consider_objective(Move& best, Budget& budget) {
    const int count = improvable_.size();
    for (int i = 0; i < std::min(count, kMovesPerRow); ++i) {
        const int column = improvable_.members()[count > kMovesPerRow ? random_.below(count) : i];
        const double step = step_to_meet(problem_.objective, column, problem_.cost[column]);
        if (step != 0 && !is_tabu(column, step)) consider(column, step, best, budget);
    }
}

void LocalSearch::note_position(int column) {
    const double cost = problem_.cost[column];
    if (cost != 0)
        improvable_.set(column,
                        x_[column] != (cost > 0 ? problem_.lower(column) : problem_.upper(column)));
}

void LocalSearch::consider_flips(Move& best, Budget& budget) {
    if (rows_.back().rhs == infinity()) return;
    for (int i = 0; i < kFlipsSampled; ++i) {
        const int column = random_.below(x_.size());
        if (!problem_.matrix.integer[column]) continue;
        const double step = x_[column] > problem_.lower(column) ? -1 : 1;
        if (x_[column] + step <= problem_.upper(column) && !is_tabu(column, step))
            consider(column, step, best, budget);
    }
}

// Each further move mends the heaviest row that the chain has broken. That swaps within an
// equation, and switches y on with x, or x off with y, in x <= M y.
bool LocalSearch::try_chain(Move move, Budget& budget) {
    chain_.clear();
    broken_.clear();
    double total = 0;
    while (move.column >= 0) {
        if (problem_.checks) check_score(move);
        shift(move.column, move.step, budget);
        bar_way_back(move);
        chain_.push_back(move);
        if ((total += move.score) > kLeastGain) return true;
        int heaviest = -1;
        for (const int row : broken_)
            if (violated_.contains(row) &&
                (heaviest < 0 || rows_[row].weight >= rows_[heaviest].weight))
                heaviest = row;
        move = {};
        if (heaviest >= 0 && chain_.size() < kLongestChain)
            consider_row(heaviest, kMovesPerRow, true, move, budget);
    }
    for (auto last = chain_.rbegin(); last != chain_.rend(); ++last) {
        shift(last->column, -last->step, budget);
        tabu_until_[2 * last->column + (last->step > 0)] = 0;
    }
    return false;
}

void LocalSearch::shift(int column, double step, Budget& budget) {
    const double old = x_[column];
    x_[column] = std::clamp(old + step, problem_.lower(column), problem_.upper(column));
    step = x_[column] - old;
    if (!std::exchange(is_changed_[column], true)) changed_.push_back(column);
    note_position(column);
    rows_.back().activity += problem_.cost[column] * step;
    for (const Entry& entry : problem_.columns[column]) {
        Row& row = rows_[entry.row];
        const bool was_violated = violation_of(row, row.activity) > tolerance_;
        row.activity += entry.value * step;
        if (was_violated == (violation_of(row, row.activity) > tolerance_)) continue;
        violated_.set(entry.row, !was_violated);
        if (!was_violated) broken_.push_back(entry.row);
    }
    budget.spend(problem_.columns[column].size() + kWorkPerMove);
    if (problem_.checks) check_state();
}

void LocalSearch::bar_way_back(Move move) {
    moved_at_[move.column] = iteration_;
    tabu_until_[2 * move.column + (move.step > 0)] =
        iteration_ + kLeastTabu + random_.below(kTabuSpread);
}

void LocalSearch::take(Move move, Budget& budget) {
    if (problem_.checks) check_score(move);
    shift(move.column, move.step, budget);
    bar_way_back(move);
    broken_.clear();
}

void LocalSearch::raise_weights(Budget& budget) {
    budget.spend(violated_.size());
    for (const int row : violated_.members()) rows_[row].weight += 1;
    if (violated_.empty()) rows_.back().weight += 1;
    if (random_.below(kSmoothingOdds)) return;
    for (int row = 0; row < problem_.objective; ++row)
        if (!violated_.contains(row) && rows_[row].weight > 1) rows_[row].weight -= 1;
    budget.spend(problem_.objective / 2);
}

// Shifts each column of a solution as far towards a better objective as the rows allow.
void LocalSearch::lift(Budget& budget) {
    if (lift_credit_ < 0) return;
    const std::int64_t before = budget.work();
    for (const int column : dearest_first_) {
        const double sign = problem_.cost[column] > 0 ? -1 : 1;
        double room =
            smaller(sign > 0 ? problem_.upper(column) : -problem_.lower(column), kFarthest) -
            sign * x_[column];
        const bool integer = problem_.matrix.integer[column];
        for (const Entry& entry : problem_.columns[column]) {
            if (room < (integer ? 1 - 1e-9 : 1e-9)) break;
            const Row& row = rows_[entry.row];
            const double slack =
                sign * entry.value > 0 ? row.rhs - row.activity : row.activity - row.lhs;
            room = smaller(room, slack / magnitude(entry.value));
            budget.spend(1);
        }
        if (integer) room = std::floor(room + 1e-9);
        if (room < 1e-9) continue;
        shift(column, sign * room, budget);
        if (!violated_.empty()) shift(column, -sign * room, budget);
    }
    broken_.clear();
    budget.spend(dearest_first_.size());
    lift_credit_ = std::min<std::int64_t>(lift_credit_, 0) - (budget.work() - before);
}

void LocalSearch::record() {
    for (const int column : changed_) best_[column] = x_[column], is_changed_[column] = false;
    changed_.clear();
}

}  // namespace gpuprop
