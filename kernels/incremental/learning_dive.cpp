#include "learning_dive.h"

#include <cmath>
#include <utility>

namespace gpuprop {
namespace {

constexpr double kStride = 0.05;  // the least share of a continuous domain that a step cuts off
constexpr double kDecay = 0.95;   // of the columns' conflict scores, at each conflict
constexpr double kLargestBump = 1e100;
constexpr int kConflictsPerRestart = 64;             // times the Luby sequence
constexpr std::int64_t kMostConditions = 2'000'000;  // in all nogoods, before half are forgotten
constexpr int kWorkPerDecision = 20;
// A longer trail means that rows push each other's bounds in tiny steps, without end.
constexpr std::size_t kMostSteps = 1'000'000, kMostStepsPerLiteral = 10;
// The analysis of a conflict gets this much work, before it settles for the decisions.
constexpr std::int64_t kLeastAnalysisWork = 1'000'000, kAnalysisPasses = 10;

// 1, 1, 2, 1, 1, 2, 4, ... for index 1, 2, ...
std::int64_t luby(std::int64_t index) {
    std::int64_t size = 1;
    while (size < index) size = 2 * size + 1;
    return size == index ? (size + 1) / 2 : luby(index - size / 2);
}

}  // namespace

LearningDive::LearningDive(const HalfRows& rows, const std::vector<double>& box,
                           Tolerances<double> tolerances, int objective_half, Span<int> order,
                           const Matrix* checked)
    : rows_(rows),
      tolerances_(tolerances),
      objective_half_(objective_half),
      checked_(checked),
      propagator_(rows, box, tolerances, kStride),
      latest_(box.size(), -1),
      root_(box),
      watches_(box.size()),
      is_in_nogood_(box.size()),
      most_analysis_work_(kLeastAnalysisWork),
      values_(box.size() / 2),
      activity_(values_.size()),
      queued_at_(values_.size(), -1) {
    propagator_.set_side(objective_half, infinity());
    propagator_.abandon_queue();
    for (int half = 0; half < rows.size(); ++half)
        most_analysis_work_ += kAnalysisPasses * rows.terms[half].size();
    for (std::int64_t place = 0; place < order.size(); ++place) {
        activity_[order.first[place]] = 1e-3 * double(order.size() - place) / double(order.size());
        enqueue(order.first[place]);
    }
}

void LearningDive::follow(const double* guide) {
    Budget budget({});
    backjump(0, budget);
    has_assignment_ = false;
    values_.assign(guide, guide + values_.size());
}

LearningDive::End LearningDive::run(double cutoff, Budget& budget) {
    if (cutoff < cutoff_) {
        backjump(0, budget);
        propagator_.set_side(objective_half_, cutoff_ = cutoff);
    } else if (has_assignment_) {  // it led to no better solution, so its decisions are a conflict
        mark_decisions();
        is_exhausted_ = !learn(budget);
    }
    has_assignment_ = false;
    while (!is_exhausted_) {
        const int conflict = propagate(budget);
        if (checked_) propagator_.check_against(*checked_);
        if (conflict != kNoConflict) {
            mark_reasons(conflict, int(steps_.size()), budget);
            is_exhausted_ = !learn(budget);
        } else if (budget.exhausted()) {
            const bool creeps = steps_.size() > kMostSteps + kMostStepsPerLiteral * root_.size();
            return creeps && propagator_.level() > 0 ? kAbandoned : kGaveUp;
        } else if (conflicts_ >= kConflictsPerRestart * luby(restarts_ + 1)) {
            restart(budget);
        } else if (!decide(budget)) {
            has_assignment_ = true;
            return kFixed;
        }
    }
    return kExhausted;
}

// Propagating

double LearningDive::accept(int literal, double bound, int reason) {
    const int level = propagator_.level();
    steps_.push_back({literal, reason, latest_[literal], level, bound, box()[literal]});
    if (level) latest_[literal] = int(steps_.size()) - 1;
    else root_[literal] = bound;
    return bound;
}

void LearningDive::impose(Condition condition, int reason, Budget& budget) {
    budget.spend(
        propagator_.set(condition.literal, accept(condition.literal, condition.bound, reason)));
}

// Returns the reason of a conflict.
int LearningDive::propagate(Budget& budget) {
    do {
        for (; watched_steps_ < steps_.size(); ++watched_steps_)
            if (const int conflict = visit_watches(steps_[watched_steps_].literal, budget);
                conflict != kNoConflict)
                return conflict;
        if (propagator_.level() == 0) steps_.clear(), watched_steps_ = 0;
        if (propagator_.run(*this, budget) == kInfeasible) return propagator_.conflict();
    } while (watched_steps_ < steps_.size() && !budget.exhausted());
    return kNoConflict;
}

int LearningDive::visit_watches(int literal, Budget& budget) {
    std::vector<Watch>& watches = watches_[literal];
    budget.spend(2 * watches.size());
    for (std::size_t i = 0; i < watches.size(); ++i) {
        if (box()[literal] < watches[i].bound) continue;
        const int number = watches[i].nogood;
        std::vector<Condition>& conditions = nogoods_[number].conditions;
        if (conditions[0].literal == literal) std::swap(conditions[0], conditions[1]);
        if (!holds(conditions[1]) || fails(conditions[0])) continue;
        const auto open = std::find_if(conditions.begin() + 2, conditions.end(),
                                       [&](Condition c) { return !holds(c); });
        budget.spend((open - conditions.begin()) / 2);
        if (open != conditions.end()) {
            std::swap(conditions[1], *open);
            watches_[conditions[1].literal].push_back({number, float(conditions[1].bound)});
            watches[i--] = watches.back();
            watches.pop_back();
        } else if (holds(conditions[0])) {
            return kFirstNogood - number;
        } else {
            impose({conditions[0].literal ^ 1, 1 - conditions[0].bound}, kFirstNogood - number,
                   budget);
        }
    }
    return kNoConflict;
}

// Deciding

void LearningDive::enqueue(int column) {
    if (std::exchange(queued_at_[column], activity_[column]) != activity_[column])
        queue_.emplace(activity_[column], column);
}

bool LearningDive::decide(Budget& budget) {
    for (; !queue_.empty(); queue_.pop(), budget.spend(kWorkPerDecision / 2)) {
        const auto [activity, column] = queue_.top();
        if (activity != queued_at_[column]) continue;
        const double lower = box()[2 * column], upper = -box()[2 * column + 1];
        if (lower == upper) {
            queued_at_[column] = -1;
            continue;
        }
        double value = std::clamp(values_[column], lower, upper);
        if (!(magnitude(value) < kHuge)) value = std::clamp(0.0, lower, upper);
        value = std::floor(value + 0.5);
        propagator_.push_level();
        impose(value > lower ? Condition{2 * column, value} : Condition{2 * column + 1, -value},
               kDecision, budget);
        budget.spend(kWorkPerDecision);
        return true;
    }
    return false;
}

void LearningDive::backjump(int level, Budget& budget) {
    if (level >= propagator_.level()) return;
    for (; !steps_.empty() && steps_.back().level > level; steps_.pop_back(), budget.spend(2)) {
        const int literal = steps_.back().literal, column = literal / 2;
        latest_[literal] = steps_.back().previous;
        if (!rows_.integer[column]) continue;
        if (box()[literal] == -box()[literal ^ 1]) values_[column] = box()[2 * column];
        enqueue(column);
    }
    propagator_.backtrack(level);
    watched_steps_ = std::min(watched_steps_, steps_.size());
}

// Also forgets the nogoods that span the most levels, and the outdated entries of the queue.
void LearningDive::restart(Budget& budget) {
    backjump(0, budget);
    conflicts_ = 0, ++restarts_;
    if (queue_.size() > 4 * values_.size() || bump_ > kLargestBump / 1e50) {
        queue_ = {};
        for (int column = 0; column < int(values_.size()); ++column) {
            activity_[column] /= bump_, queued_at_[column] = -1;
            if (rows_.integer[column]) enqueue(column);
        }
        bump_ = 1;
        budget.spend(4 * values_.size());
    }
    if (std::int64_t(nogoods_.size()) < most_nogoods_ && conditions_ < kMostConditions) return;
    for (const Nogood& nogood : nogoods_)
        for (int i = 0; i < 2; ++i) watches_[nogood.conditions[i].literal].clear();
    std::reverse(nogoods_.begin(), nogoods_.end());
    std::stable_sort(nogoods_.begin(), nogoods_.end(),
                     [](const Nogood& a, const Nogood& b) { return a.levels < b.levels; });
    nogoods_.resize(nogoods_.size() / 2);
    conditions_ = 0, most_nogoods_ += most_nogoods_ / 16;
    for (int number = 0; number < int(nogoods_.size()); ++number) watch(number);
    budget.spend(100 * nogoods_.size());
}

// Learning

int LearningDive::step_before(int literal, int time, Budget& budget) const {
    int step = latest_[literal];
    for (; step >= time; budget.spend(1)) step = steps_[step].previous;
    return step;
}

void LearningDive::mark(int step) {
    is_marked_.resize(std::max(is_marked_.size(), steps_.size()));
    if (step >= 0 && !std::exchange(is_marked_[step], true)) marked_.push(step);
}

// Marks what a step rests on, or the conflict if `step` is past the last one.
void LearningDive::mark_reasons(int reason, int step, Budget& budget) {
    const int skipped = step < int(steps_.size()) ? steps_[step].literal ^ 1 : -1;
    if (reason <= kFirstNogood) {
        const std::vector<Condition>& conditions = nogoods_[kFirstNogood - reason].conditions;
        for (const Condition condition : conditions) {
            if (condition.literal == skipped) continue;
            int earliest = step_before(condition.literal, step, budget);
            for (; earliest >= 0 && steps_[earliest].old >= condition.bound; budget.spend(1))
                earliest = steps_[earliest].previous;
            mark(earliest);
        }
        return budget.spend(conditions.size());
    }
    const Span<Term> terms = rows_.terms[reason];
    const double side = propagator_.side(reason);
    const auto bound_of = [&](int literal) {
        const int before = step_before(literal, step, budget);
        return before < 0 ? root_[literal] : steps_[before].bound;
    };
    double wanted;
    if (skipped < 0) {
        wanted = violation_to_refute(terms, side, bound_of, tolerances_);
    } else {
        const Term* own = std::find_if(terms.first, terms.last,
                                       [&](const Term& t) { return t.literal == skipped; });
        wanted =
            excess_for(steps_[step].bound, own->weight, rows_.integer[skipped / 2], tolerances_);
    }
    find_reasons(
        terms, side, skipped, wanted, bound_of, [&](int literal) { return root_[literal]; },
        [&](int literal, double) { mark(step_before(literal, step, budget)); });
    budget.spend(terms.size() + 4);
}

void LearningDive::mark_decisions() {
    for (; !marked_.empty(); marked_.pop()) is_marked_[marked_.top()] = false;
    for (int step = 0; step < int(steps_.size()); ++step)
        if (steps_[step].reason == kDecision) mark(step);
}

// Continuous bounds are all resolved, since their opposites are no bounds. Each of many steps may
// have a long row as its reason; where that takes too long, the decisions are the nogood.
LearningDive::Nogood LearningDive::resolve_marked(Budget& budget) {
    Nogood nogood{};
    const std::int64_t last_work = budget.work() + most_analysis_work_;
    const auto clear_literals = [&] {
        for (const Condition condition : nogood.conditions)
            is_in_nogood_[condition.literal] = false;
    };
    for (int last_level = -1; !marked_.empty();) {
        const int index = marked_.top();
        const Step& step = steps_[index];
        marked_.pop();
        is_marked_[index] = false;
        budget.spend(4);
        const bool is_integer = rows_.integer[step.literal / 2];
        if (is_integer) activity_[step.literal / 2] += bump_;
        const bool shares_level = !marked_.empty() && steps_[marked_.top()].level == step.level;
        if (!is_integer || (nogood.conditions.empty() && shares_level)) {
            if (budget.work() < last_work) {
                mark_reasons(step.reason, index, budget);
            } else {
                clear_literals();
                nogood = {}, last_level = -1;
                mark_decisions();
            }
            continue;
        }
        // A later step of the same literal may be in already, and implies this one.
        if (std::exchange(is_in_nogood_[step.literal], true)) continue;
        if (nogood.conditions.size() == 1) nogood.target = step.level;
        nogood.levels += std::exchange(last_level, step.level) != step.level;
        nogood.conditions.push_back({step.literal, step.bound});
    }
    clear_literals();
    return nogood;
}

// Makes a nogood of the marked steps, and jumps back to where it propagates. Returns false at the
// root.
bool LearningDive::learn(Budget& budget) {
    Nogood nogood = resolve_marked(budget);
    if (nogood.conditions.empty()) return false;
    ++conflicts_;
    bump_ = smaller(bump_ / kDecay, kLargestBump);
    backjump(nogood.target, budget);
    const Condition first = nogood.conditions[0];
    const int number = int(nogoods_.size());
    if (nogood.conditions.size() > 1) nogoods_.push_back(std::move(nogood)), watch(number);
    impose({first.literal ^ 1, 1 - first.bound}, kFirstNogood - number, budget);
    return true;
}

void LearningDive::watch(int number) {
    const std::vector<Condition>& conditions = nogoods_[number].conditions;
    for (int i = 0; i < 2; ++i)
        watches_[conditions[i].literal].push_back({number, float(conditions[i].bound)});
    conditions_ += conditions.size();
}

}  // namespace gpuprop
