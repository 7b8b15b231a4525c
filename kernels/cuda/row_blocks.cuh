// One row block in one round: Algorithm 3 of the paper.
#pragma once

#include "atomics.cuh"
#include "view.cuh"

namespace gpuprop {

struct Scratch {
    Real term[kStreamEntries];
    Activity<Real> activity[kStreamEntries];
    short row_of[kStreamEntries];
};

// One box in one round.
struct Turn {
    int box, round;
    const Real* bounds;
};

#ifdef GP_SINGLE
using Weight = Bracket<float>;

GP_RULE Weight unpack_weight(float stored) {
    const int bits = __float_as_int(stored), low = bits & 0x7fffffff;
    return {__int_as_float(low), larger(__int_as_float(low + (bits < 0)), kLeastNormal)};
}
#else
using Weight = double;

GP_RULE Weight unpack_weight(double stored) { return stored; }
#endif

struct Entry {
    int literal;
    bool integer;
    Weight weight;
    Domain<Real> domain;
};

GP_RULE Entry entry_at(const View& view, Turn turn, int k, int half) {
    const unsigned code = view.entry[k];
    const int literal = int(code >> 1) ^ half;
    const Domain<Real> domain = column_domain(turn.bounds, literal / 2);
    return {literal, bool(code & 1), unpack_weight(view.weight[k]),
            literal & 1 ? negated(domain) : domain};
}

GP_RULE Real term_of(const Entry& entry) { return times(entry.weight, entry.domain.own); }

// The maximum does not depend on the order of the threads, and exactly one of them is the first
// to lift the literal above this round's value. That one records the change.
GP_RULE void raise_bound(const View& view, Turn turn, int literal, Real bound) {
    const int next = turn.round + 1;
    if (atomic_max(bounds_of(view, turn.box, next) + literal, bound) > turn.bounds[literal]) return;
    const int position = atomicAdd(&view.progress[turn.box].changes, 1);
    slice(view.changed, turn.box, next, 2LL * view.columns)[position] = literal;
    wake_column(view, turn.box, next, literal / 2);
}

// `half` is 2 * row + the half.
GP_RULE void tighten(const View& view, Turn turn, const Entry& entry, Activity<Real> activity,
                     int half) {
    const Tolerances<Real> tolerances{Real(view.feasibility), Real(view.step)};
    const Real side = view.side[half], margin = view.margin[half], term = term_of(entry);
    Progress& progress = view.progress[turn.box];
    if (refutes(sure_violation(activity, side, view.sides, margin), side, entry.weight,
                entry.domain.own, tolerances))
        progress.refuted = 1;
    const Real beyond =
        widened(excess(activity, term, side), view.sides, margin, activity, term, entry.integer);
    if (!(beyond > times(entry.weight, entry.domain.opposite))) return;
    const Real bound = candidate(beyond, entry.weight, entry.domain, entry.integer, tolerances);
    if (!improves(bound, entry.domain.opposite, entry.integer, tolerances)) return;
    (entry.integer ? progress.moved_integer : progress.moved_continuous) = 1;
    raise_bound(view, turn, entry.literal ^ 1, bound);
}

GP_RULE void stream_rows(const View& view, Turn turn, RowBlock block, int half, Scratch& scratch) {
    constexpr int kPerThread = kStreamEntries / kThreads;
    const int first = view.row_start[block.first_row],
              count = view.row_start[block.end_row] - first;
    Entry entries[kPerThread];
#pragma unroll
    for (int i = 0; i < kPerThread; ++i) {
        const int k = threadIdx.x + i * kThreads;
        if (k >= count) break;
        entries[i] = entry_at(view, turn, first + k, half);
        scratch.term[k] = term_of(entries[i]);
    }
    __syncthreads();
    for (int r = threadIdx.x; r < block.end_row - block.first_row; r += kThreads) {
        const int* start = view.row_start + block.first_row + r;
        Activity<Real> activity = no_activity<Real>();
        for (int k = start[0] - first; k < start[1] - first; ++k) {
            activity = plus(activity, scratch.term[k]);
            scratch.row_of[k] = short(r);
        }
        scratch.activity[r] = activity;
    }
    __syncthreads();
#pragma unroll
    for (int i = 0; i < kPerThread; ++i) {
        const int k = threadIdx.x + i * kThreads;
        if (k >= count) break;
        const int r = scratch.row_of[k];
        tighten(view, turn, entries[i], scratch.activity[r], 2 * (block.first_row + r) + half);
    }
    __syncthreads();
}

// Every lane gets the same bits, because `merged` is commutative.
GP_RULE Activity<Real> merged_over_warp(Activity<Real> activity) {
    for (int distance = kWarp / 2; distance > 0; distance /= 2)
        activity = merged(activity,
                          Activity<Real>{__shfl_xor_sync(0xffffffffu, activity.rest, distance),
                                         __shfl_xor_sync(0xffffffffu, activity.least, distance)});
    return activity;
}

GP_RULE Activity<Real> merged_over_block(Activity<Real> of_warp, Scratch& scratch) {
    if (threadIdx.x % kWarp == 0) scratch.activity[threadIdx.x / kWarp] = of_warp;
    __syncthreads();
    Activity<Real> activity = scratch.activity[0];
    for (int warp = 1; warp < kWarps; ++warp) activity = merged(activity, scratch.activity[warp]);
    __syncthreads();
    return activity;
}

GP_RULE void vector_rows(const View& view, Turn turn, RowBlock block, int half, Scratch& scratch) {
    const unsigned team = block.kind == kWholeBlock ? kThreads : kWarp;
    const int row = block.first_row + int(threadIdx.x / team);
    if (row >= block.end_row) return;
    const unsigned first = view.row_start[row] + threadIdx.x % team, last = view.row_start[row + 1];
    Activity<Real> activity = no_activity<Real>();
    for (unsigned k = first; k < last; k += team)
        activity = plus(activity, term_of(entry_at(view, turn, k, half)));
    activity = merged_over_warp(activity);
    if (block.kind == kWholeBlock) activity = merged_over_block(activity, scratch);
    if (activity.rest == Real(-infinity())) return;
    for (unsigned k = first; k < last; k += team)
        tighten(view, turn, entry_at(view, turn, k, half), activity, 2 * row + half);
}

GP_RULE void propagate_block(const View& view, Turn turn, RowBlock block, Scratch& scratch) {
    for (int half = 0; half < block.halves; ++half) {
        if (block.kind == kStream) stream_rows(view, turn, block, half, scratch);
        else vector_rows(view, turn, block, half, scratch);
    }
    if (threadIdx.x != 0) return;
    const int entries = view.row_start[block.end_row] - view.row_start[block.first_row];
    atomicAdd(&view.progress[turn.box].work, (unsigned long long)entries);
}

}  // namespace gpuprop
