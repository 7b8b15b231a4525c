// One row block in one round: Algorithm 3 of the paper. Each entry is read once for both sides of
// its row, and only a row that can tighten something gets a second pass.
//
// The time goes into waiting for memory. So loads that do not depend on each other stand together,
// before the first use of any.
#pragma once

#include "atomics.cuh"
#include "changes.cuh"
#include "sums.cuh"

namespace gpuprop {

constexpr int kPerThread = kBlockEntries / kThreads;

struct Scratch {
    union {
        Pair<Real> terms[kBlockEntries];    // while rows are summed
        LongColumn long_columns[kThreads];  // while changes are published
    };
    Activity<Real> activities[kThreads][2];  // by row and half, if the row may tighten
    // By entry: 4 * its row within the block, and a bit for each half that may tighten.
    unsigned short marks[kBlockEntries];
    Sums<Real> by_warp[kWarps];  // of a long row
    Changes changes;
};

#ifdef GP_SINGLE
using RoundEntry = Entry<float, Bracket<float>>;

GP_RULE const float* values_of(const Layout& layout) { return layout.narrow_value; }

GP_RULE RoundEntry unbounded_entry(int column, float value) {
    const int bits = __float_as_int(value), size = bits & 0x7fffffff;
    const float high = larger(__int_as_float(size + (size & 1)), 2 * kLeastNormal);
    return {2 * column + (bits < 0), {__int_as_float(size & ~1), high}, {}};
}
#else
using RoundEntry = Entry<double, double>;

GP_RULE const double* values_of(const Layout& layout) { return layout.matrix.value; }

GP_RULE RoundEntry unbounded_entry(int column, double value) {
    return {2 * column + (value < 0), magnitude(value), {}};
}
#endif

GP_RULE RoundEntry entry_of(int column, Real value, Domain<Real> domain) {
    RoundEntry entry = unbounded_entry(column, value);
    entry.domain = entry.literal & 1 ? negated(domain) : domain;
    return entry;
}

// A thread's share of up to kBlockEntries consecutive entries.
class Share {
public:
    GP_RULE void load(const Layout& layout, unsigned first, int count) {
        count_ = count;
#pragma unroll
        for (int i = 0; i < kPerThread; ++i) {
            columns_[i] = 0, values_[i] = 1;
            if (!has(i)) continue;
            columns_[i] = layout.matrix.column[first + place(i)];
            values_[i] = values_of(layout)[first + place(i)];
        }
    }

    // Two rows may push a column's bounds past each other in one round. They meet when read, and
    // the row that lost then judges the violation.
    GP_RULE void load_domains(const Real* bounds) {
#pragma unroll
        for (int i = 0; i < kPerThread; ++i) domains_[i] = load_domain(bounds, columns_[i]);
#pragma unroll
        for (int i = 0; i < kPerThread; ++i) domains_[i] = met(domains_[i]);
    }

    static GP_RULE int place(int i) { return threadIdx.x + i * kThreads; }
    GP_RULE bool has(int i) const { return place(i) < count_; }

    GP_RULE RoundEntry entry(int i) const { return entry_of(columns_[i], values_[i], domains_[i]); }

    // For an `i` that the compiler does not know, where an index would take the arrays out of the
    // registers. The domain comes from the cache, which frees its registers.
    GP_RULE RoundEntry reloaded(int i, const Real* bounds) const {
        static_assert(kPerThread == 2);
        const int column = i ? columns_[1] : columns_[0];
        return entry_of(column, i ? values_[1] : values_[0], met(load_domain(bounds, column)));
    }

private:
    int count_, columns_[kPerThread];
    Real values_[kPerThread];
    Domain<Real> domains_[kPerThread];
};

GP_RULE Real side_of(double side) { return -narrowed(-side); }

// The threads that sum one row of a block.
class Team {
public:
    GP_RULE Team(const Layout& layout, RowBlock block) {
        shift_ = block.team_bits;
        first_ = end_ = 0, lhs_ = -infinity(), rhs_ = infinity();
        if (row() >= block.rows) return;
        const Matrix& matrix = layout.matrix;
        const int own = block.first_row + row();
        first_ = matrix.start[own], end_ = matrix.start[own + 1];
        lhs_ = matrix.lhs[own], rhs_ = matrix.rhs[own];
    }

    // CSR-stream. Marks the row's entries if it may tighten one.
    GP_RULE void sum_terms(RowBlock block, Scratch& scratch) const {
        if (int(threadIdx.x - threadIdx.x % kWarp) >> shift_ >= block.rows) return;
        const int size = 1 << shift_, member = threadIdx.x & (size - 1);
        const int first = first_ - block.first_entry + member, end = end_ - block.first_entry;
        Sums<Real> sums = no_sums<Real>();
#pragma unroll 1
        for (int k = first; k < end; k += size)
            sums = plus(sums, load_domain(&scratch.terms->own, k));
        const int halves = keep_if_promising(merged_over(size, sums), scratch);
#pragma unroll 1
        for (int k = first; halves && k < end; k += size)
            scratch.marks[k] = (unsigned short)(4 * row() + halves);
    }

    // Returns a bit for each half that may tighten.
    GP_RULE int keep_if_promising(Sums<Real> sums, Scratch& scratch) const {
        const int halves = sums.may_tighten(0, side_of(rhs_)) | sums.may_tighten(1, side_of(-lhs_))
                                                                    << 1;
        if (halves && !(threadIdx.x & ((1 << shift_) - 1)))
            scratch.activities[row()][0] = sums.first, scratch.activities[row()][1] = sums.second;
        return halves;
    }

private:
    GP_RULE int row() const { return threadIdx.x >> shift_; }

    int shift_, first_, end_;
    double lhs_, rhs_;
};

// CSR-vector: all threads sum one long row. Returns the mark of its entries.
GP_RULE int sum_long_row(const Layout& layout, RowBlock block, const Real* bounds,
                         Scratch& scratch) {
    Sums<Real> sums = no_sums<Real>();
#pragma unroll 1
    for (unsigned done = 0; done < unsigned(block.entries); done += kBlockEntries) {
        Share share;
        share.load(layout, block.first_entry + done, block.entries - done);
        share.load_domains(bounds);
#pragma unroll
        for (int i = 0; i < kPerThread; ++i)
            if (share.has(i)) sums = plus(sums, share.entry(i).terms());
    }
    const Team team(layout, block);
    sums = merged_over(kWarp, sums);
    if (threadIdx.x % kWarp == 0) scratch.by_warp[threadIdx.x / kWarp] = sums;
    __syncthreads();
    if (threadIdx.x < kWarp) {
        sums = merged_over(kWarps, scratch.by_warp[threadIdx.x % kWarps]);
        scratch.marks[0] = (unsigned short)team.keep_if_promising(sums, scratch);
    }
    __syncthreads();
    const int mark = scratch.marks[0];
    __syncthreads();
    return mark;
}

// The second pass, over the entries of rows that may tighten. Returns a bit for each entry and
// half that may give a bound or a refutation.
GP_RULE int open_halves(const Matrix& matrix, int first_row, const Scratch& scratch) {
    int open = 0;
#pragma unroll
    for (int i = 0; i < kPerThread; ++i) {
        const int mark = scratch.marks[Share::place(i)];
        if (!mark) continue;
#pragma unroll
        for (int half = 0; half < 2; ++half) {
            if (!(mark >> half & 1)) continue;
            const Activity<Real> activity = scratch.activities[mark / 4][half];
            const Real side = side_of(matrix.side(first_row + mark / 4, half));
            const Domain<Real> terms = load_domain(&scratch.terms->own, Share::place(i));
            const Domain<Real> own = half ? negated(terms) : terms;
            if (excess(activity, own.own, side) > own.opposite || violation(activity, side) > 0)
                open |= 1 << (2 * i + half);
        }
    }
    return open;
}

GP_RULE void tighten(const View& view, int box, int first_row, int open, const Share& share,
                     Scratch& scratch) {
    const Matrix& matrix = view.layout.matrix;
#pragma unroll 1
    for (; open; open &= open - 1) {
        const int i = !(open & 3), half = !(open >> 2 * i & 1);
        const int own = scratch.marks[Share::place(i)] / 4, row = first_row + own;
        const int round = scratch.changes.round;
        const RoundEntry entry = share.reloaded(i, bounds_of(view, box, round)).in_half(half);
        const bool is_integer = matrix.integer[entry.literal >> 1];
        const double side = matrix.side(row, half);
        const HalfRow<Real> half_row{scratch.activities[own][half],
                                     side_of(side),
                                     side_of(margin_for(view.layout, row, side)),
                                     view.sides,
                                     {Real(view.feasibility), Real(view.step)}};
        if (half_row.is_refuted_by(entry)) scratch.changes.is_refuted = true;
        // The maximum does not depend on the order of the threads, and exactly one of them is the
        // first to lift the literal above this round's value. That one records the change.
        half_row.tighten(entry, is_integer, [&](Real bound) {
            Real* target = bounds_of(view, box, round + 1) + (entry.literal ^ 1);
            if (!(atomic_max(target, bound) > entry.domain.opposite))
                scratch.changes.add(entry.literal ^ 1, is_integer);
        });
    }
}

// `share` holds the block's entries, unless it is one long row.
GP_RULE void propagate_block(const View& view, int box, int round, RowBlock block, Share& share,
                             Scratch& scratch) {
    const Real* bounds = bounds_of(view, box, round);
    const bool is_one_row = block.entries > kBlockEntries;
    const int long_mark = is_one_row ? sum_long_row(view.layout, block, bounds, scratch) : 0;
    if (is_one_row && !long_mark) return;
    const bool is_long = long_mark;  // the same by now, and on sm_90 it saves a register
#pragma unroll 1
    for (unsigned done = 0; done < unsigned(block.entries); done += kBlockEntries) {
        if (is_long) share.load(view.layout, block.first_entry + done, block.entries - done);
        const Team team(view.layout, block);
        share.load_domains(bounds);
#pragma unroll
        for (int i = 0; i < kPerThread; ++i) {
            scratch.marks[Share::place(i)] = (unsigned short)(share.has(i) ? long_mark : 0);
            if (share.has(i))
                store_domain(&scratch.terms->own, Share::place(i), share.entry(i).terms());
        }
        __syncthreads();
        const bool lacks_room = scratch.changes.size > kChangesToKeep;
        if (!is_long) team.sum_terms(block, scratch);
        __syncthreads();
        const int open = open_halves(view.layout.matrix, block.first_row, scratch);
        if (lacks_room) {
            __syncthreads();
            publish(view, box, scratch.changes, scratch.long_columns);
        }
        tighten(view, box, block.first_row, open, share, scratch);
    }
}

}  // namespace gpuprop
