// The passes of the first-order method: a thread for a short line, and a warp for a long one. A
// line of several segments has a warp for each, in a launch before the pass.
//
// It must be compiled with --fmad=false, to give the bits of kernels/lp/passes.cpp.
#include "../lp/steps.h"
#include "sizes.h"

namespace gpuprop {

using lp::Lines;
using lp::Reweighting;
using lp::View;

static_assert(kWarp == lp::kPartialSums, "a thread of a warp holds one partial sum");

constexpr int kShortBatch = 4, kLongBatch = 8;

GP_RULE int lane() { return int(threadIdx.x) % kWarp; }
GP_RULE int first_thread() { return int(blockIdx.x * blockDim.x + threadIdx.x); }
GP_RULE int all_threads() { return int(gridDim.x * blockDim.x); }

GP_RULE float folded(float sum) {
    for (int distance = kWarp / 2; distance; distance /= 2)
        sum += __shfl_xor_sync(0xffffffffu, sum, distance);
    return sum;
}

// The time goes into waiting for memory, so the loads of `kBatch` entries stand together.
template <int kBatch, int kStride, class Pass>
GP_RULE float sum_of(const Pass& pass, long long first, long long end) {
    const int* const index = pass.own.index + first;
    const float* const value = pass.own.value + first;
    const int size = int(end - first);
    float sum = 0;
    for (int k = 0; k < size; k += kBatch * kStride) {
        const auto has = [&](int i) { return k + i * kStride < size; };
        int indices[kBatch];
        float values[kBatch], factors[kBatch];
#pragma unroll
        for (int i = 0; i < kBatch; ++i) {
            indices[i] = has(i) ? index[k + i * kStride] : 0;
            values[i] = has(i) ? value[k + i * kStride] : 0;
        }
#pragma unroll
        for (int i = 0; i < kBatch; ++i) factors[i] = has(i) ? pass.vector[indices[i]] : 0;
#pragma unroll
        for (int i = 0; i < kBatch; ++i) sum = lp::plus_entry<Pass>(sum, values[i], factors[i]);
    }
    return sum;
}

template <class Pass> GP_RULE float segment_sum(const Pass& pass, long long first, long long end) {
    return folded(sum_of<kLongBatch, kWarp>(pass, first + lane(), end));
}

// Where a long line keeps the sums of its segments.
GP_RULE float* segment_sums(const Lines& own, int line) {
    return own.segment_sums + *own.start_of_long(line) / lp::kSegment + (line - own.short_lines);
}

template <class Pass> GP_RULE float long_sum(const Pass& pass, int line) {
    const long long* const start = pass.own.start_of_long(line);
    const int segments = int((start[1] - start[0] + lp::kSegment - 1) / lp::kSegment);
    if (segments <= 1) return segment_sum(pass, start[0], start[1]);
    const float* const sums = segment_sums(pass.own, line);
    float sum = 0;
    for (int k = lane(); k < segments; k += kWarp) sum += sums[k];
    return folded(sum);
}

struct Segment {
    int line, number;
};

extern "C" __global__ void sum_segments(Lines own, const Segment* segments, int count,
                                        const float* vector, int takes_sizes) {
    for (int k = first_thread() / kWarp; k < count; k += all_threads() / kWarp) {
        const auto [line, number] = segments[k];
        const long long* const start = own.start_of_long(line);
        const long long first = start[0] + 1LL * number * lp::kSegment;
        const long long end = lp::least(first + lp::kSegment, start[1]);
        const float sum = takes_sizes ? segment_sum(lp::StepSize{own, vector}, first, end)
                                      : segment_sum(lp::Product{own, vector}, first, end);
        if (lane() == 0) segment_sums(own, line)[number] = sum;
    }
}

// The long lines come first, so that the short ones fill the time that those take.
template <class Pass> GP_RULE void run(const Pass& pass) {
    const Lines& own = pass.own;
    for (int line = own.short_lines + first_thread() / kWarp; line < own.count;
         line += all_threads() / kWarp) {
        const float sum = long_sum(pass, line);
        if (lane() == 0) pass.finish(line, sum);
    }
    for (int line = all_threads() - 1 - (first_thread() ^ (kWarp - 1)); line < own.short_lines;
         line += all_threads()) {
        const long long* const start = own.start + line / lp::kSlice;
        const long long first = start[0] + line % lp::kSlice;
        pass.finish(line, sum_of<kShortBatch, lp::kSlice>(pass, first, start[1]));
    }
}

extern "C" __global__ void primal_step(View view, int iteration, int is_last) {
    if (is_last) run(lp::primal_step<true>(view, lp::pull_at(iteration)));
    else run(lp::primal_step<false>(view, lp::pull_at(iteration)));
}

extern "C" __global__ void dual_step(View view, int iteration, int is_last) {
    if (is_last) run(lp::dual_step<true>(view, lp::pull_at(iteration)));
    else run(lp::dual_step<false>(view, lp::pull_at(iteration)));
}

extern "C" __global__ void multiply(View view) {
    run(lp::Product{view.columns, view.rows.stepped});
    run(lp::Product{view.rows, view.columns.stepped});
}

extern "C" __global__ void set_steps(View view) {
    run(lp::StepSize{view.columns, view.rows.weight});
    run(lp::StepSize{view.rows, view.columns.weight});
}

extern "C" __global__ void restart(View view, Reweighting primal, Reweighting dual) {
    for (int line = first_thread(); line < view.columns.count; line += all_threads())
        lp::restart_at<float>(view.columns, line, primal);
    for (int line = first_thread(); line < view.rows.count; line += all_threads())
        lp::restart_at<float>(view.rows, line, dual);
}

// A warp for each chunk.
template <bool kIsPrimal> GP_RULE void tally_side(const Lines& own) {
    for (int chunk = first_thread() / kWarp; chunk < own.chunks(); chunk += all_threads() / kWarp) {
        const int first = chunk * own.chunk, last = lp::least(first + own.chunk, own.count);
        float sums[lp::kTerms] = {};
        for (int line = first + lane(); line < last; line += kWarp)
            lp::add_terms<kIsPrimal>(own, line, sums);
#pragma unroll
        for (int term = 0; term < lp::kTerms; ++term) {
            const float sum = folded(sums[term]);
            if (lane() == 0) own.tallies[chunk * lp::kTerms + term] = sum;
        }
    }
}

extern "C" __global__ void tally(View view) {
    tally_side<true>(view.columns);
    tally_side<false>(view.rows);
}

}  // namespace gpuprop
