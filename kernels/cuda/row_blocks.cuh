// One row block in one round: Algorithm 3 of the paper. Each entry is read once for both sides of
// its row, and only a row that can tighten something gets a second look.
#pragma once

#include "atomics.cuh"
#include "sums.cuh"
#include "view.cuh"

namespace gpuprop {

// One thread wakes a column's rows one by one. Beyond so many, a sweep of the box is over sooner.
constexpr int kFreeReaders = 64, kBlocksPerReader = 32;

struct Scratch {
    Domain<Real> terms[kBlockEntries];
    Sums<Real> sums[kThreads];
    unsigned char row_of[kBlockEntries];
    unsigned char halves[kThreads];  // by row: a bit for each half that may tighten
};

// One thread in one box in one round.
struct Turn {
    int box, round;
    const Real* bounds;
    int found;  // as Finding
};

#ifdef GP_SINGLE
using RoundEntry = Entry<float, Bracket<float>>;

GP_RULE RoundEntry unbounded_entry(const Layout& layout, unsigned k) {
    const int bits = __float_as_int(layout.narrow_value[k]), size = bits & 0x7fffffff;
    const float high = larger(__int_as_float(size + (size & 1)), 2 * kLeastNormal);
    return {2 * layout.matrix.column[k] + (bits < 0), {__int_as_float(size & ~1), high}, {}};
}
#else
using RoundEntry = Entry<double, double>;

GP_RULE RoundEntry unbounded_entry(const Layout& layout, unsigned k) {
    const double value = layout.matrix.value[k];
    return {2 * layout.matrix.column[k] + (value < 0), magnitude(value), {}};
}
#endif

GP_RULE RoundEntry entry_at(const View& view, const Turn& turn, unsigned k) {
    RoundEntry entry = unbounded_entry(view.layout, k);
    const Domain<Real> domain = column_domain(turn.bounds, entry.literal / 2);
    entry.domain = entry.literal & 1 ? negated(domain) : domain;
    return entry;
}

GP_RULE void wake_readers(const View& view, int box, int round, int literal) {
    const Layout& layout = view.layout;
    const Range range = layout.readers_of[literal / 2];
    if (range.size > kFreeReaders + layout.blocks / kBlocksPerReader) {
        if (atomicExch(&view.progress[box].swept_in[round & 1], round) != round)
            append(view, round, kSwept, box);
        return;
    }
    for (int k = range.first; k < range.first + range.size; ++k) {
        const unsigned reader = layout.readers[k];
        if (!reads(reader, literal)) continue;
        const unsigned block = unsigned(box) * layout.blocks + layout.block_of[reader / 4];
        if (atomicExch(view.due_in + block, round) != round) append(view, round, kDue, block);
    }
}

// The maximum does not depend on the order of the threads, and exactly one of them is the first
// to lift the literal above this round's value. That one records the change.
GP_RULE void raise_bound(const View& view, const Turn& turn, int literal, Real bound) {
    const int next = turn.round + 1;
    if (atomic_max(bounds_of(view, turn.box, next) + literal, bound) > turn.bounds[literal]) return;
    append(view, next, kChanges, turn.box * literals_of(view) + literal);
    wake_readers(view, turn.box, next, literal);
}

GP_RULE int promising_halves(const View& view, int row, const Sums<Real>& sums) {
    return sums.may_tighten(0, -narrowed(-view.layout.matrix.side(row, 0))) |
           sums.may_tighten(1, -narrowed(-view.layout.matrix.side(row, 1))) << 1;
}

GP_RULE void tighten(const View& view, Turn& turn, const RoundEntry& both, int row, int halves,
                     const Sums<Real>& sums) {
    for (int half = 0; half < 2; ++half) {
        if (!(halves >> half & 1)) continue;
        const double side = view.layout.matrix.side(row, half);
        const HalfRow<Real> own{sums.activity(half),
                                -narrowed(-side),
                                -narrowed(-margin_for(view.layout, row, side)),
                                view.sides,
                                {Real(view.feasibility), Real(view.step)}};
        const RoundEntry entry = both.in_half(half);
        if (own.is_refuted_by(entry)) turn.found |= kRefuted;
        own.tighten(entry, view.layout.matrix.integer, [&](Real bound, bool integer) {
            turn.found |= integer ? kMovedInteger : kMovedContinuous;
            raise_bound(view, turn, entry.literal ^ 1, bound);
        });
    }
}

// CSR-stream: a thread an entry, with as many threads to sum each row as the block can spare.
GP_RULE void stream_rows(const View& view, Turn& turn, int first_row, int rows, Scratch& scratch) {
    constexpr int kPerThread = kBlockEntries / kThreads;
    const int* start = view.layout.matrix.start + first_row;
    const int first = start[0], count = start[rows] - first;
    RoundEntry entries[kPerThread];
#pragma unroll
    for (int i = 0; i < kPerThread; ++i) {
        const int k = threadIdx.x + i * kThreads;
        if (k >= count) break;
        entries[i] = entry_at(view, turn, first + k);
        scratch.terms[k] = entries[i].terms();
    }
    __syncthreads();

    int team = kWarp;
    while (team > 1 && (team * rows > kThreads || 4 * team * rows > count)) team /= 2;
    const int own = threadIdx.x / team, member = threadIdx.x % team;
    Sums<Real> sums = no_sums<Real>();
    if (own < rows)
        for (int k = start[own] - first + member, end = start[own + 1] - first; k < end;
             k += team) {
            sums = plus(sums, scratch.terms[k]);
            scratch.row_of[k] = (unsigned char)own;
        }
    if (int(threadIdx.x - threadIdx.x % kWarp) < rows * team) sums = merged_over(team, sums);
    if (own < rows && member == 0) {
        scratch.sums[own] = sums;
        scratch.halves[own] = (unsigned char)promising_halves(view, first_row + own, sums);
    }
    __syncthreads();

#pragma unroll
    for (int i = 0; i < kPerThread; ++i) {
        const int k = threadIdx.x + i * kThreads;
        if (k >= count) break;
        const int r = scratch.row_of[k];
        tighten(view, turn, entries[i], first_row + r, scratch.halves[r], scratch.sums[r]);
    }
}

// CSR-vector: all threads on one long row.
GP_RULE void long_row(const View& view, Turn& turn, int row, Scratch& scratch) {
    const int* start = view.layout.matrix.start + row;
    const unsigned first = start[0] + threadIdx.x, end = start[1];
    Sums<Real> sums = no_sums<Real>();
    for (unsigned k = first; k < end; k += kThreads)
        sums = plus(sums, entry_at(view, turn, k).terms());
    sums = merged_over(kWarp, sums);
    if (threadIdx.x % kWarp == 0) scratch.sums[threadIdx.x / kWarp] = sums;
    __syncthreads();
    sums = scratch.sums[0];
    for (int warp = 1; warp < kWarps; ++warp) sums = merged(sums, scratch.sums[warp]);
    const int halves = promising_halves(view, row, sums);
    for (unsigned k = first; halves && k < end; k += kThreads)
        tighten(view, turn, entry_at(view, turn, k), row, halves, sums);
}

// Neither kind ends with a barrier. What their last stage reads, `stream_rows` writes only after
// its first one. A long row has none before it writes, and so waits here.
GP_RULE void propagate_block(const View& view, int box, int round, int block, Scratch& scratch) {
    const int first = view.layout.block_start[block], end = view.layout.block_start[block + 1];
    const int entries = view.layout.matrix.start[end] - view.layout.matrix.start[first];
    Turn turn{box, round, bounds_of(view, box, round), 0};
    if (entries <= kBlockEntries) {
        stream_rows(view, turn, first, end - first, scratch);
    } else {
        __syncthreads();
        long_row(view, turn, first, scratch);
    }
    Progress& progress = view.progress[box];
    if (turn.found) atomicOr(&progress.found, turn.found);
    if (threadIdx.x == 0) atomicAdd(&progress.work, (unsigned long long)entries);
}

}  // namespace gpuprop
