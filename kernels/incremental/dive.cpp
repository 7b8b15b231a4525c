#include "dive.h"

#include <cmath>

namespace gpuprop {
namespace {

constexpr double kStride = 0.05;  // the least share of a continuous domain that a step cuts off
constexpr double kFar = 1e9;      // a bound beyond this is no value to fix a column to
constexpr int kWorkPerDecision = 12;
constexpr std::int64_t kLeastRepairWork = 1'000'000;  // that it gets beyond its share

}  // namespace

Dive::Dive(const HalfRows& rows, const std::vector<double>& box, Tolerances<double> tolerances,
           int objective_half, const Matrix* checked)
    : rows_(rows),
      outer_(box),
      tolerances_(tolerances),
      objective_half_(objective_half),
      checked_(checked),
      propagator_(rows, box, tolerances, kStride),
      conflicts_(box.size() / 2),
      is_listed_(rows.size()) {
    propagator_.set_side(objective_half, infinity());
    propagator_.abandon_queue();
}

void Dive::backtrack(int level) {
    propagator_.backtrack(level);
    if (level < cutoff_level_) propagator_.set_side(objective_half_, infinity()), cutoff_level_ = 0;
    check();
}

bool Dive::propagate(Budget& budget) {
    AcceptAll owner;
    budget.spend(kWorkPerDecision);
    const Status status = propagator_.run(owner, budget);
    check();
    return status != kInfeasible;
}

bool Dive::require(int literal, double bound, Budget& budget) {
    return require_all({&literal, &literal + 1}, &bound, budget);
}

bool Dive::require_all(Span<int> literals, const double* bounds, Budget& budget) {
    propagator_.push_level();
    for (const int literal : literals) {
        const double bound = *bounds++;
        if (bound > -box()[literal ^ 1]) return false;
        if (bound > box()[literal]) budget.spend(propagator_.set(literal, bound));
    }
    return propagate(budget);
}

bool Dive::cut_off(double objective, Budget& budget) {
    propagator_.push_level();
    if (cutoff_level_ == 0) cutoff_level_ = level();
    propagator_.set_side(objective_half_, objective);
    return propagate(budget);
}

bool Dive::is_open(int column) const { return box()[2 * column] < -box()[2 * column + 1]; }

// The share of each row's slack that raising a literal would use up.
double Dive::pressure(int literal, double distance, Budget& budget) const {
    double sum = 0;
    propagator_.for_each_row(literal, budget, [&](int half, double weight) {
        const double step = weight * distance;
        if (half != objective_half_) sum += step / larger(-propagator_.violation_of(half), step);
    });
    return sum;
}

double Dive::value_for(int column, double guide, Budget& budget) const {
    const double lower = box()[2 * column], upper = -box()[2 * column + 1];
    if (guide != guide) {
        const double width = smaller(upper - lower, kFar);
        guide = pressure(2 * column, width, budget) < pressure(2 * column + 1, width, budget)
                    ? upper
                    : lower;
    }
    double value = std::clamp(guide, lower, upper);
    if (magnitude(value) >= kFar && value != guide) value = std::clamp(0.0, lower, upper);
    if (!(magnitude(value) < kHuge)) value = std::clamp(0.0, lower, upper);
    return rows_.integer[column] ? std::floor(value + 0.5) : value;
}

// A value inside the domain takes two decisions, one for each bound.
Dive::Decision Dive::decision_for(int column, double value, std::int64_t position) const {
    const bool raises = value > box()[2 * column];
    return {2 * column + !raises, raises ? value : -value, position, !rows_.integer[column]};
}

void Dive::fix_where_possible(Span<int> order, const double* guide, Budget& budget) {
    propagator_.push_level();
    for (const int column : order) {
        if (budget.exhausted()) return;
        if (!is_open(column)) continue;
        const double value =
            rows_.integer[column] ? std::floor(guide[column] + 0.5) : guide[column];
        if (value < box()[2 * column] || value > -box()[2 * column + 1]) continue;
        const int before = level();
        if (require(2 * column, value, budget) && require(2 * column + 1, -value, budget))
            propagator_.merge_levels(before);
        else propagator_.backtrack(before);
    }
}

Dive::End Dive::run(Span<int> order, const double* guide, const DiveRules& rules, Budget& budget) {
    const int base = level();
    std::vector<Decision> path;
    std::int64_t backtracks = rules.backtracks;
    bool is_complete = true;  // no side of a decision has been left out
    for (std::int64_t position = 0; position < order.size();) {
        const int column = order.first[position];
        if (!is_open(column)) {
            budget.spend(++position % 2);
            continue;
        }
        if (budget.exhausted()) return kGaveUp;
        path.push_back(decision_for(column, value_for(column, guide[column], budget), position));
        is_complete &= !path.back().is_flipped;
        for (int failures = 0; !require(path.back().literal, path.back().bound, budget);
             ++failures) {
            // A second failure in a row is a dead end. So is each further step along an integer.
            const bool is_wide = outer_[2 * column] + outer_[2 * column + 1] < -1;
            if (failures || is_wide || path.back().is_flipped) {
                if (failures == 1) ++conflicts_[column];
                if (backtracks-- <= 0 || budget.exhausted()) {
                    backtrack(level() - 1);
                    if (!rules.repairs) return kGaveUp;
                    Random random(rules.seed);
                    return repair_rest(order, guide, random, budget);
                }
            }
            while (!path.empty() && path.back().is_flipped) path.pop_back();
            backtrack(base + std::max(int(path.size()) - 1, 0));
            if (path.empty()) {
                if (!rules.repairs) return is_complete ? kExhausted : kGaveUp;
                Random random(rules.seed);
                return repair_rest(order, guide, random, budget);
            }
            Decision& last = path.back();
            last = {last.literal ^ 1, 1 - last.bound, position = last.position, true};
        }
    }
    return budget.exhausted() ? kGaveUp : kFixed;
}

Dive::End Dive::repair_rest(Span<int> order, const double* guide, Random& random, Budget& budget) {
    propagator_.push_level();
    const int own = level();
    std::int64_t repair_work = 0;
    for (const int column : order) {
        if (!is_open(column)) continue;
        if (budget.exhausted()) break;
        const std::size_t before = violated_.size();
        const double value = value_for(column, guide[column], budget);
        propagator_.push_level();
        force(column, value, budget);
        if (violated_.size() > before && rows_.integer[column]) {
            // The other end of the domain may do better.
            const std::size_t first_try = violated_.size();
            const auto try_instead = [&](bool is_other) {
                for (; violated_.size() > before; violated_.pop_back())
                    is_listed_[violated_.back()] = false;
                propagator_.backtrack(own);
                propagator_.push_level();
                const double away = value > box()[2 * column] ? -infinity() : infinity();
                force(column, is_other ? value_for(column, away, budget) : value, budget);
            };
            try_instead(true);
            if (violated_.size() >= first_try) try_instead(false);
        }
        propagator_.merge_levels(own);
        if (violated_.size() <= before) continue;
        ++conflicts_[column];
        // Repair gets at most two thirds of the work, so that the dive still reaches its end.
        if (3 * repair_work > 2 * budget.work() + kLeastRepairWork) continue;
        repair_work -= budget.work();
        repair(random, budget);
        propagator_.run(*this, budget);
        repair_work += budget.work();
    }
    repair(random, budget);
    const End end = budget.exhausted() ? kGaveUp : violated_.empty() ? kFixed : kViolated;
    for (; !violated_.empty(); violated_.pop_back()) is_listed_[violated_.back()] = false;
    return end;
}

void Dive::force(int column, double value, Budget& budget) {
    for (const int literal : {2 * column, 2 * column + 1}) {
        const double bound = literal & 1 ? -value : value;
        if (bound > box()[literal]) budget.spend(propagator_.set(literal, bound));
    }
    budget.spend(kWorkPerDecision);
    propagator_.run(*this, budget);
    check();
}

bool Dive::is_violated(int half) const {
    return propagator_.violation_of(half) > tolerances_.feasibility;
}

bool Dive::may_use(int half) {
    if (!is_violated(half)) return true;
    if (!is_listed_[half]) violated_.push_back(half);
    is_listed_[half] = true;
    return false;
}

}  // namespace gpuprop
