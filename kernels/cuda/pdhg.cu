// The passes of the first-order method: a thread for a short line, and a warp for a long one.
// It must be compiled with --fmad=false, to give the bits of kernels/lp/passes.cpp.
#include "../lp/steps.h"
#include "sizes.h"

namespace gpuprop {

using lp::Lines;
using lp::Reweighting;
using lp::View;

static_assert(kWarp == lp::kPartialSums, "a thread of a warp holds one partial sum");

GP_RULE int first_thread() { return int(blockIdx.x * blockDim.x + threadIdx.x); }
GP_RULE int all_threads() { return int(gridDim.x * blockDim.x); }

GP_RULE float folded(float sum) {
    for (int distance = kWarp / 2; distance; distance /= 2)
        sum += __shfl_xor_sync(0xffffffffu, sum, distance);
    return sum;
}

template <class Pass>
GP_RULE float sum_of(const Pass& pass, long long first, long long end, int stride) {
    float sum = 0;
    for (long long k = first; k < end; k += stride)
        sum = lp::plus_entry<Pass>(sum, pass.own.value[k], pass.vector[pass.own.index[k]]);
    return sum;
}

// The long lines come first, so that the short ones fill the time that those take.
template <class Pass> GP_RULE void run(const Pass& pass) {
    const Lines& own = pass.own;
    const int lane = int(threadIdx.x) % kWarp;
    for (int line = own.short_lines + first_thread() / kWarp; line < own.count;
         line += all_threads() / kWarp) {
        const long long* const start = own.start_of_long(line);
        const float sum = folded(sum_of(pass, start[0] + lane, start[1], kWarp));
        if (lane == 0) pass.finish(line, sum);
    }
    for (int line = all_threads() - 1 - (first_thread() ^ (kWarp - 1)); line < own.short_lines;
         line += all_threads()) {
        const long long* const start = own.start + line / lp::kSlice;
        pass.finish(line, sum_of(pass, start[0] + line % lp::kSlice, start[1], lp::kSlice));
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
    const int lane = int(threadIdx.x) % kWarp;
    for (int chunk = first_thread() / kWarp; chunk < own.chunks(); chunk += all_threads() / kWarp) {
        const int first = chunk * own.chunk, last = lp::least(first + own.chunk, own.count);
        float sums[lp::kTerms] = {};
        for (int line = first + lane; line < last; line += kWarp)
            lp::add_terms<kIsPrimal>(own, line, sums);
#pragma unroll
        for (int term = 0; term < lp::kTerms; ++term) {
            const float sum = folded(sums[term]);
            if (lane == 0) own.tallies[chunk * lp::kTerms + term] = sum;
        }
    }
}

extern "C" __global__ void tally(View view) {
    tally_side<true>(view.columns);
    tally_side<false>(view.rows);
}

}  // namespace gpuprop
