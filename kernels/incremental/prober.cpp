#include "prober.h"

#include <utility>

#include "../common/pool.h"

namespace gpuprop {
namespace {

struct AcceptAll {
    bool may_use(int) const { return true; }
    double accept(int, double bound, int) const { return bound; }
};

}  // namespace

struct Prober::Worker {
    Worker(const Prober& prober)
        : propagator(prober.rows_, prober.base_, prober.tolerances_, prober.stride_),
          zero(prober.base_),
          seen(prober.base_.size() / 2) {
        propagator.abandon_queue();
    }

    void follow(const std::vector<double>& base) {
        for (int literal = 0; literal < int(base.size()); ++literal)
            if (base[literal] != zero[literal])
                propagator.set(literal, zero[literal] = base[literal]);
        propagator.abandon_queue();
    }

    // Leaves the side's bounds in the propagator.
    bool is_feasible(int literal, double bound, std::int64_t most_work, std::int64_t& work) {
        Limits limits;
        limits.work = most_work;
        Budget budget(limits);
        AcceptAll owner;
        propagator.record();
        budget.spend(propagator.set(literal, bound));
        const Status status = propagator.run(owner, budget);
        work += budget.work();
        return status != kInfeasible;
    }

    void note_moved_columns() {
        for (const Propagator::Change& change : propagator.trail())
            if (!std::exchange(seen[change.literal / 2], 1)) moved.push_back(change.literal / 2);
    }

    int probe(const double* base, int column, ProbeLimits limits, std::int64_t& work,
              std::vector<Deduction>& found) {
        const double* now = propagator.box().data();
        int outcome = is_feasible(2 * column + 1, 0, limits.work, work) ? 0 : kZeroFails;
        note_moved_columns();
        for (const Propagator::Change& change : propagator.trail())
            zero[change.literal] = now[change.literal];
        const std::size_t moved_by_zero = moved.size();
        propagator.undo();

        if (!is_feasible(2 * column, 1, limits.work, work)) outcome |= kOneFails;
        if (outcome == 0) {
            note_moved_columns();
            int implications = 0;
            for (const int j : moved)
                deduce(column, j, domain_of(base, 2 * j), domain_of(zero.data(), 2 * j),
                       domain_of(now, 2 * j), [&](const Deduction& deduction) {
                           if (!is_implication(deduction) || ++implications <= limits.implications)
                               found.push_back(deduction);
                       });
            if (implications > limits.implications)
                found.erase(std::remove_if(found.begin(), found.end(), is_implication),
                            found.end());
        }
        propagator.undo();

        for (std::size_t i = 0; i < moved_by_zero; ++i)
            std::copy_n(base + 2 * moved[i], 2, &zero[2 * moved[i]]);
        for (const int j : moved) seen[j] = 0;
        moved.clear();
        return outcome;
    }

    Propagator propagator;
    std::vector<double> zero;  // the box of the probe's 0 side; between probes, the base
    std::vector<std::uint8_t> seen;
    std::vector<int> moved;
};

void Prober::FreeWorker::operator()(Worker* worker) const { delete worker; }

Prober::Prober(const Matrix& matrix, Bounds outer, Tolerances<double> tolerances, double stride,
               int threads)
    : tolerances_(tolerances),
      stride_(stride),
      integer_(matrix.integer),
      base_(box_of(outer, matrix.integer, matrix.columns, tolerances)),
      rows_(matrix, base_.data()),
      workers_(threads) {
    parallel_for(threads, threads, [&](int index, int) {
        const RoundDown guard;
        workers_[index].reset(new Worker(*this));
    });
}

std::vector<Deduction> Prober::probe(Bounds bounds, Span<int> columns, ProbeLimits limits,
                                     int* outcome, std::int64_t* work) {
    const int threads = int(workers_.size()), count = int(columns.size());
    base_ = box_of(bounds, integer_, int(base_.size() / 2), tolerances_);
    parallel_for(threads, threads, [&](int index, int) {
        const RoundDown guard;
        workers_[index]->follow(base_);
    });
    std::vector<std::vector<Deduction>> found(count);
    parallel_for(threads, count, [&](int i, int worker) {
        const RoundDown guard;
        outcome[i] =
            workers_[worker]->probe(base_.data(), columns.first[i], limits, work[i], found[i]);
    });
    std::vector<Deduction> all;
    for (const auto& part : found) all.insert(all.end(), part.begin(), part.end());
    return all;
}

}  // namespace gpuprop
