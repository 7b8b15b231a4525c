#include "trace.h"

#include <map>
#include <utility>

#include "propagator.h"

namespace gpuprop {
namespace {

constexpr std::size_t kLongestUnfinishedChain = 10'000;  // longer ones are endless climbs
constexpr std::int64_t kLeastWorkPerCase = 10'000;

// Every bound that was given or deduced, in order. Entry `literal` is the given bound.
class Log {
public:
    struct Entry {
        int half, literal;
        double bound;
        int assumption;  // the entry under which it holds, or 0
        int cases[2];    // for kByCases
    };

    explicit Log(const std::vector<double>& given) : history_(given.size()) {
        for (int literal = 0; literal < int(given.size()); ++literal)
            entries.push_back({kGiven, literal, given[literal], 0, {}});
    }

    int size() const { return int(entries.size()); }
    bool may_use(int) const { return true; }

    double accept(int literal, double bound, int half) {
        if (literal >= 0) history_[literal].push_back(size());
        entries.push_back({half, literal, bound, assumption, {}});
        return bound;
    }

    // The entry that gave a literal its bound as of `time`, under the assumption `under`.
    int before(int literal, int time, int under) const {
        const std::vector<int>& history = history_[literal];
        for (auto later = std::lower_bound(history.begin(), history.end(), time);
             later != history.begin();)
            if (const int own = entries[*--later].assumption; own == 0 || own == under)
                return *later;
        return literal;
    }

    void forget_from(int time) {
        for (; size() > time; entries.pop_back())
            if (entries.back().literal >= 0) history_[entries.back().literal].pop_back();
    }

    std::vector<Entry> entries;
    int assumption = 0;

private:
    std::vector<std::vector<int>> history_;
};

class Tracer {
public:
    Tracer(const Matrix& matrix, const std::vector<double>& given, Tolerances<double> tolerances)
        : rows_(matrix, given.data(), tolerances),
          tolerances_(tolerances),
          work_per_case_(kLeastWorkPerCase + 8 * (std::int64_t(matrix.entries()) + matrix.columns)),
          propagator_(rows_, given, tolerances, 0),
          log_(given) {}

    Status run(Span<int> probes, Budget& budget) {
        Status status = propagate(budget);
        for (int size = 0; status == kConverged && std::exchange(size, log_.size()) < log_.size();)
            for (const int column : probes)
                if (status == kConverged)
                    status = budget.exhausted() ? kLimit : probe(column, budget);
        return status;
    }

    std::vector<TraceStep> steps_behind(Status status, int column) const {
        std::vector<int> open;
        const int end = log_.size();
        if (status == kInfeasible) open = {end - 1};
        else if (column >= 0)
            open = {log_.before(2 * column, end, 0), log_.before(2 * column + 1, end, 0)};
        std::map<int, std::vector<int>> needed;
        while (!open.empty()) {
            const int time = open.back();
            open.pop_back();
            if (needed.count(time)) continue;
            if (status == kLimit && needed.size() > kLongestUnfinishedChain) return {};
            const std::vector<int>& reasons = needed[time] = reasons_of(time);
            open.insert(open.end(), reasons.begin(), reasons.end());
        }
        std::vector<TraceStep> steps;
        std::vector<int> position(end);
        for (auto& [time, reasons] : needed) {
            position[time] = int(steps.size());
            for (int& reason : reasons) reason = position[reason];
            const Log::Entry& entry = log_.entries[time];
            steps.push_back({entry.half, entry.literal, entry.bound, std::move(reasons)});
            if (entry.literal >= 0 && !rows_.integer[entry.literal / 2])
                steps.back().bound = bound_as_given(time, steps);
        }
        return steps;
    }

private:
    // A contradiction becomes the last entry.
    Status propagate(Budget& budget) {
        const Status status = propagator_.run(log_, budget);
        if (status == kInfeasible) log_.accept(-1, 0, propagator_.conflict());
        return status;
    }

    void conclude(int literal, double bound, int first, int second, Budget& budget) {
        log_.accept(literal, bound, kByCases);
        log_.entries.back().cases[0] = first, log_.entries.back().cases[1] = second;
        if (literal >= 0) budget.spend(propagator_.set(literal, bound));
    }

    Status probe(int column, Budget& budget) {
        const std::vector<double>& box = propagator_.box();
        if (box[2 * column] != 0 || box[2 * column + 1] != -1) return kConverged;
        int assumptions[2], contradictions[2];
        for (const int value : {0, 1}) {
            Limits limits;
            limits.work = work_per_case_;
            Budget own(limits);
            assumptions[value] = log_.assumption = log_.size();
            propagator_.push_level();
            own.spend(propagator_.set(2 * column + !value,
                                      log_.accept(2 * column + !value, value, kAssumed)));
            contradictions[value] = propagate(own) == kInfeasible ? log_.size() - 1 : 0;
            propagator_.backtrack(0);
            budget.spend(own.work());
        }
        log_.assumption = 0;
        const int end = log_.size();
        if (contradictions[0] && contradictions[1]) {
            conclude(-1, 0, contradictions[0], contradictions[1], budget);
            return kInfeasible;
        }
        for (const int value : {0, 1})  // the other case is then the conclusion itself
            if (contradictions[!value])
                conclude(2 * column + !value, value, contradictions[!value], contradictions[!value],
                         budget);
        for (int time = assumptions[1]; time < end && !contradictions[0] && !contradictions[1];
             ++time) {
            const int literal = log_.entries[time].literal;
            const int zero = log_.before(literal, end, assumptions[0]),
                      one = log_.before(literal, end, assumptions[1]);
            const double both = smaller(log_.entries[zero].bound, log_.entries[one].bound);
            if (improves(both, box[literal], bool(rows_.integer[literal / 2]),
                         Tolerances<double>{0, 1e-3}))
                conclude(literal, both, zero, one, budget);
        }
        if (log_.size() == end) log_.forget_from(assumptions[0]);
        return propagate(budget);
    }

    // The entries that one entry rests on: deduced bounds where needed, else the given ones.
    std::vector<int> reasons_of(int time) const {
        const Log::Entry& entry = log_.entries[time];
        if (entry.half == kByCases) {
            if (entry.cases[0] == entry.cases[1]) return {entry.cases[0]};
            return {entry.cases[0], entry.cases[1]};
        }
        if (entry.half < 0) return {};
        const Span<Term> terms = rows_.terms[entry.half];
        const double side = rows_.side[entry.half];
        const auto before = [&](int literal) {
            return log_.before(literal, time, entry.assumption);
        };
        const auto bound_of = [&](int literal) { return log_.entries[before(literal)].bound; };
        const int skipped = entry.literal < 0 ? -1 : entry.literal ^ 1;

        std::map<int, int> reason_for;
        double wanted = violation_to_refute(terms, side, bound_of, tolerances_);
        for (const Term& term : terms) {
            if (term.literal != skipped) reason_for[term.literal] = term.literal;
            else
                wanted =
                    excess_for(entry.bound, term.weight, rows_.integer[skipped / 2], tolerances_);
        }
        find_reasons(
            terms, side, skipped, wanted, bound_of,
            [&](int literal) { return log_.entries[literal].bound; },
            [&](int literal, double) { reason_for[literal] = before(literal); });
        std::vector<int> reasons;
        for (const auto& pair : reason_for) reasons.push_back(pair.second);
        return reasons;
    }

    // The log's continuous bounds come from widened sides. The reader gets, for the last of the
    // steps, that of the sides as given.
    double bound_as_given(int time, const std::vector<TraceStep>& steps) const {
        const TraceStep& step = steps.back();
        if (step.half == kByCases)
            return smaller(steps[step.reasons[0]].bound, steps[step.reasons[1]].bound);
        if (step.half < 0) return step.bound;
        std::map<int, double> bounds;
        for (const int reason : step.reasons) bounds[steps[reason].literal] = steps[reason].bound;
        Activity<double> others = no_activity<double>();
        double weight = 0;
        for (const Term& term : rows_.terms[step.half]) {
            if (term.literal == (step.literal ^ 1)) weight = term.weight;
            else others = plus(others, times(term.weight, bounds[term.literal]));
        }
        const int opposite = log_.before(step.literal ^ 1, time, log_.entries[time].assumption);
        const double bound = over(violation(others, rows_.given_side[step.half]), weight);
        return larger(step.bound, smaller(bound, -log_.entries[opposite].bound));
    }

    const HalfRows rows_;
    const Tolerances<double> tolerances_;
    const std::int64_t work_per_case_;
    Propagator propagator_;
    Log log_;
};

}  // namespace

Status trace(const Matrix& matrix, Bounds bounds, Tolerances<double> tolerances, Budget& budget,
             int column, Span<int> probes, std::vector<TraceStep>& steps) {
    const std::vector<double> given = box_of(bounds, matrix.integer, matrix.columns, tolerances);
    const RoundDown guard;
    for (int literal = 0; literal < int(given.size()); literal += 2) {
        if (!is_empty(domain_of(given.data(), literal), tolerances)) continue;
        steps = {{kGiven, literal, given[literal], {}},
                 {kGiven, literal + 1, given[literal + 1], {}},
                 {kGiven, -1, 0, {0, 1}}};
        return kInfeasible;
    }
    Tracer tracer(matrix, given, tolerances);
    const Status status = tracer.run(probes, budget);
    steps = tracer.steps_behind(status, column);
    return status;
}

}  // namespace gpuprop
