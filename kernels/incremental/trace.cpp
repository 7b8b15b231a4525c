#include "trace.h"

#include <map>

#include "propagator.h"

namespace gpuprop {
namespace {

constexpr std::size_t kLongestUnfinishedChain = 10'000;  // longer ones are endless climbs

// Every bound that was given or deduced, in order. Entry `literal` is the given bound.
class Log {
public:
    struct Entry {
        int half, literal;
        double bound;
    };

    explicit Log(const std::vector<double>& given) : history_(given.size()) {
        for (int literal = 0; literal < int(given.size()); ++literal)
            entries.push_back({-1, literal, given[literal]});
    }

    bool may_use(int) const { return true; }

    double accept(int literal, double bound, int half) {
        history_[literal].push_back(int(entries.size()));
        entries.push_back({half, literal, bound});
        return bound;
    }

    // The entry that gave a literal its bound as of `time`.
    int before(int literal, int time) const {
        const std::vector<int>& history = history_[literal];
        const auto later = std::lower_bound(history.begin(), history.end(), time);
        return later == history.begin() ? literal : *(later - 1);
    }

    std::vector<Entry> entries;

private:
    std::vector<std::vector<int>> history_;
};

// The entries that one entry rests on: deduced bounds where needed, else the given ones.
std::vector<int> reasons_of(int time, const Log& log, const HalfRows& rows,
                            Tolerances<double> tolerances) {
    const Log::Entry& entry = log.entries[time];
    if (entry.half < 0) return {};
    const Span<Term> terms = rows.terms[entry.half];
    const double side = rows.side[entry.half];
    const auto bound_of = [&](int literal) { return log.entries[log.before(literal, time)].bound; };
    const int skipped = entry.literal < 0 ? -1 : entry.literal ^ 1;

    std::map<int, int> reason_for;
    double wanted = violation_to_refute(terms, side, bound_of, tolerances);
    for (const Term& term : terms) {
        if (term.literal != skipped) reason_for[term.literal] = term.literal;
        else wanted = excess_for(entry.bound, term.weight, rows.integer[skipped / 2], tolerances);
    }
    find_reasons(
        terms, side, skipped, wanted, bound_of,
        [&](int literal) { return log.entries[literal].bound; },
        [&](int literal, double) { reason_for[literal] = log.before(literal, time); });
    std::vector<int> reasons;
    for (const auto& pair : reason_for) reasons.push_back(pair.second);
    return reasons;
}

// The log's continuous bounds come from widened sides. The reader gets those of the sides as given.
double shown_bound(const TraceStep& step, const std::vector<TraceStep>& earlier, double ceiling,
                   const HalfRows& rows) {
    if (step.half < 0 || step.literal < 0 || rows.integer[step.literal / 2]) return step.bound;
    std::map<int, double> bounds;
    for (const int reason : step.reasons) bounds[earlier[reason].literal] = earlier[reason].bound;
    Activity<double> others = no_activity<double>();
    double weight = 0;
    for (const Term& term : rows.terms[step.half]) {
        if (term.literal == (step.literal ^ 1)) weight = term.weight;
        else others = plus(others, times(term.weight, bounds[term.literal]));
    }
    return larger(step.bound,
                  smaller(over(violation(others, rows.given_side[step.half]), weight), ceiling));
}

}  // namespace

Status trace(const Matrix& matrix, Bounds bounds, Tolerances<double> tolerances, Budget& budget,
             int column, std::vector<TraceStep>& steps) {
    const std::vector<double> given = box_of(bounds, matrix.integer, matrix.columns, tolerances);
    const RoundDown guard;
    for (int literal = 0; literal < int(given.size()); literal += 2) {
        if (!is_empty(domain_of(given.data(), literal), tolerances)) continue;
        steps = {{-1, literal, given[literal], {}},
                 {-1, literal + 1, given[literal + 1], {}},
                 {-1, -1, 0, {0, 1}}};
        return kInfeasible;
    }
    const HalfRows rows(matrix, given.data(), tolerances);
    Propagator propagator(rows, given, tolerances, 0);
    Log log(given);
    const Status status = propagator.run(log, budget);

    std::vector<int> open;
    const int end = int(log.entries.size());
    if (status == kInfeasible) {
        log.entries.push_back({propagator.conflict(), -1, 0});
        open = {end};
    } else if (column >= 0) {
        open = {log.before(2 * column, end), log.before(2 * column + 1, end)};
    }
    std::map<int, std::vector<int>> needed;
    while (!open.empty()) {
        const int time = open.back();
        open.pop_back();
        if (needed.count(time)) continue;
        if (status == kLimit && needed.size() > kLongestUnfinishedChain) return status;
        const std::vector<int>& reasons = needed[time] = reasons_of(time, log, rows, tolerances);
        open.insert(open.end(), reasons.begin(), reasons.end());
    }
    std::vector<int> position(log.entries.size());
    for (auto& [time, reasons] : needed) {
        position[time] = int(steps.size());
        for (int& reason : reasons) reason = position[reason];
        const Log::Entry& entry = log.entries[time];
        steps.push_back({entry.half, entry.literal, entry.bound, std::move(reasons)});
        if (entry.literal < 0) continue;
        const double ceiling = -log.entries[log.before(entry.literal ^ 1, time)].bound;
        steps.back().bound = shown_bound(steps.back(), steps, ceiling, rows);
    }
    return status;
}

}  // namespace gpuprop
