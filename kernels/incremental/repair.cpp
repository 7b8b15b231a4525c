// The repair of a dive: a random walk that shifts whole domains to mend violated rows.
#include <cmath>

#include "dive.h"

namespace gpuprop {
namespace {

constexpr int kSteps = 200;          // of one repair, which then returns to the best state seen
constexpr int kMostCandidates = 32;  // the shifts of a row that are scored
constexpr int kGreedyOdds = 4;       // once in so many steps, the least harmful shift is taken

}  // namespace

// Returns the number of violated rows, with their violations as a tie-break.
double Dive::drop_mended_rows() {
    double total = 0;
    std::size_t kept = 0;
    for (const int half : violated_) {
        if (!(is_listed_[half] = is_violated(half))) continue;
        violated_[kept++] = half;
        total += 2 - 1 / (1 + propagator_.violation_of(half));
    }
    violated_.resize(kept);
    return total;
}

double Dive::damage_of(Shift shift, Budget& budget) const {
    double damage = 0;
    propagator_.for_each_row(shift.literal ^ 1, budget, [&](int half, double weight) {
        const double after = propagator_.violation_of(half) + weight * shift.distance;
        if (after > tolerances_.feasibility) damage += smaller(after / weight, shift.distance);
    });
    return damage;
}

// A harmless shift if there is one; else mostly any, and sometimes the least harmful.
bool Dive::choose_shift(int half, int last_column, Random& random, Budget& budget, Shift& chosen) {
    const Span<Term> terms = rows_.terms[half];
    const double violation = propagator_.violation_of(half);
    Shift any{};
    double least = infinity();
    int count = 0, visited = 0;
    for (std::int64_t k = random.below(terms.size());
         visited < terms.size() && count < kMostCandidates; ++visited) {
        const Term& term = terms.first[k = k + 1 < terms.size() ? k + 1 : 0];
        const double room = box()[term.literal] - outer_[term.literal];
        if (!(room > 0) || term.literal / 2 == last_column) continue;
        double needed = violation / term.weight;
        if (rows_.integer[term.literal / 2])
            needed = larger(1.0, std::ceil(needed - tolerances_.feasibility));
        const Shift shift{term.literal, smaller(needed, room)};
        if (random.below(++count) == 0) any = shift;
        const double damage = damage_of(shift, budget);
        if (damage < least) least = damage, chosen = shift;
        if (damage == 0) break;
    }
    budget.spend(visited);
    if (least > 0 && random.below(kGreedyOdds)) chosen = any;
    return count > 0;
}

void Dive::apply(Shift shift, Budget& budget) {
    const int literal = shift.literal;
    const bool is_fixed = !is_open(literal / 2);
    budget.spend(propagator_.set(literal, box()[literal] - shift.distance));
    budget.spend(propagator_.set(literal ^ 1,
                                 is_fixed ? -box()[literal] : box()[literal ^ 1] + shift.distance));
    propagator_.for_each_row(literal ^ 1, budget, [&](int half, double) { may_use(half); });
    check();
}

void Dive::repair(Random& random, Budget& budget) {
    double best = drop_mended_rows();
    std::vector<Shift> since_best;
    int last_column = -1;
    for (int step = 0; step < kSteps && !violated_.empty() && !budget.exhausted(); ++step) {
        Shift shift{};
        const int half = violated_[random.below(violated_.size())];
        const bool has_shift = choose_shift(half, last_column, random, budget, shift);
        last_column = has_shift ? shift.literal / 2 : -1;
        if (!has_shift) continue;
        apply(shift, budget);
        since_best.push_back(shift);
        budget.spend(violated_.size());
        if (const double total = drop_mended_rows(); total < best) best = total, since_best.clear();
    }
    for (; !since_best.empty(); since_best.pop_back())
        apply({since_best.back().literal ^ 1, since_best.back().distance}, budget);
    drop_mended_rows();
}

}  // namespace gpuprop
