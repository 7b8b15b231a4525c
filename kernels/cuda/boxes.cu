// Into and out of the round buffers: the caller's bounds, and the deductions of probes.
#include "../deductions.h"
#include "view.cuh"

namespace gpuprop {

#ifdef GP_SINGLE
GP_RULE float narrowed(double bound) { return unflushed(__double2float_rd(bound), bound == 0); }
#else
GP_RULE double narrowed(double bound) { return bound; }
#endif

GP_RULE Domain<Real> narrowed(Domain<double> domain) {
    return {narrowed(domain.own), narrowed(domain.opposite)};
}

GP_RULE Tolerances<double> input_tolerances(const View& view) {
    return {view.feasibility, view.step};
}

GP_RULE Domain<double> given_domain(const View& view, const Input& input, int box, int column) {
    const long long at = box * input.stride + column;
    const bool integer = view.integer[column];
    return {admitted(input.lower[at], integer, input_tolerances(view)),
            admitted(-input.upper[at], integer, input_tolerances(view))};
}

GP_RULE Domain<Real> final_domain(const View& view, int box, int column) {
    return column_domain(bounds_of(view, box, view.progress[box].rounds), column);
}

// A probe starts from a propagated box, so only the blocks of its own column are due.
extern "C" __global__ void reset_boxes(View view, Input input) {
    const int due = input.probes ? -1 : 0;
    const bool runs = view.max_rounds > 0;
    for (long long i = first_index(); i < 2LL * view.boxes * view.block_count; i += index_step())
        view.due[i] = due;
    for (long long box = first_index(); box < view.boxes; box += index_step())
        view.progress[box] =
            Progress{0, 0, runs ? kRunning : kLimit, 0, 0, 0, 0, 0, 0, 0, {-1, -1}};
    if (first_index() == 0) *view.control = Control{~0ULL, 0, runs ? view.boxes : 0};
}

extern "C" __global__ void load_boxes(View view, Input input) {
    for (long long i = first_index(); i < (long long)view.boxes * view.columns; i += index_step()) {
        const int box = int(i / view.columns), column = int(i % view.columns);
        const long long at = box * input.stride + column;
        if (input.lower[at] != input.lower[at] || input.upper[at] != input.upper[at])
            atomicMin(&view.control->first_nan, (unsigned long long)at);
        Domain<double> domain = given_domain(view, input, box, column);
        if (input.probes && input.probes[box / 2] == column) {
            domain = {double(box & 1), -double(box & 1)};
            wake_column(view, box, 0, column);
        }
        if (is_empty(domain, input_tolerances(view)) &&
            atomicExch(&view.progress[box].state, int(kInfeasible)) == kRunning)
            atomicAdd(&view.control->running, -1);
        const Domain<Real> stored = narrowed(met(domain));
        for (int parity = 0; parity < 2; ++parity) {
            bounds_of(view, box, parity)[2 * column] = stored.own;
            bounds_of(view, box, parity)[2 * column + 1] = stored.opposite;
        }
    }
}

// Single precision has rounded the given bounds outward; the result must lie within them again.
extern "C" __global__ void store_boxes(View view, Input input, double* lower, double* upper) {
    for (long long i = first_index(); i < (long long)view.boxes * view.columns; i += index_step()) {
        const int box = int(i / view.columns), column = int(i % view.columns);
        Domain<double> domain = given_domain(view, input, box, column);
        if (!is_empty(domain, input_tolerances(view))) {
            const Domain<double> given = met(domain);
            const Domain<Real> found = final_domain(view, box, column);
            domain = {smaller(larger(given.own, double(found.own)), -given.opposite),
                      smaller(larger(given.opposite, double(found.opposite)), -given.own)};
        }
        lower[i] = unsigned_zero(domain.own);
        upper[i] = unsigned_zero(-domain.opposite);
    }
}

// Without `found`, counts each probe's deductions: counts[2p] firm ones, counts[2p + 1]
// implications. With it, writes them in any order, leaving out the implications of probes that
// have more than `most_implications`. counts[2 * probes] is the cursor.
extern "C" __global__ void reduce_probes(View view, Input input, int* counts, Deduction* found,
                                         int most_implications) {
    const int probes = view.boxes / 2;
    for (long long i = first_index(); i < (long long)probes * view.columns; i += index_step()) {
        const int p = int(i / view.columns), column = int(i % view.columns);
        if (view.progress[2 * p].state == kInfeasible ||
            view.progress[2 * p + 1].state == kInfeasible)
            continue;
        deduce(input.probes[p], column, narrowed(met(given_domain(view, input, 0, column))),
               final_domain(view, 2 * p, column), final_domain(view, 2 * p + 1, column),
               [&](const Deduction& deduction) {
                   if (!found) atomicAdd(counts + 2 * p + is_implication(deduction), 1);
                   else if (!is_implication(deduction) || counts[2 * p + 1] <= most_implications)
                       found[atomicAdd(counts + 2 * probes, 1)] = deduction;
               });
    }
}

}  // namespace gpuprop
