// A round over all boxes, and the three ways to loop over rounds.
//
// A round reads one copy of the bounds and raises the other, so its result does not depend on
// the order in which threads run.
#ifdef GP_MEGAKERNEL
#include <cooperative_groups.h>
#endif

#include "row_blocks.cuh"

#ifndef GP_TAIL_LAUNCH
// Starts once this grid has finished: what replaced cudaDeviceSynchronize in device code.
#define GP_TAIL_LAUNCH(kernel, ...) \
    kernel<<<gridDim, blockDim, 0, cudaStreamTailLaunch>>>(__VA_ARGS__)
#endif

namespace gpuprop {

// Against the limit on work, which is meant for a CPU: entries are cheap here, and rounds dear.
constexpr int kEntriesPerWork = 16, kWorkPerRound = 200;

// Brings the copy that this round writes up to date with the last round.
GP_RULE void carry_changes(const View& view, int round) {
    const unsigned* changes = list_of(view, round, kChanges);
    const long long count = view.control->sizes[round & 1][kChanges];
    for (long long i = first_index(); i < count; i += index_step()) {
        const unsigned box = changes[i] / literals_of(view),
                       literal = changes[i] % literals_of(view);
        atomic_max(bounds_of(view, box, round + 1) + literal, bounds_of(view, box, round)[literal]);
    }
}

GP_RULE void run_due_blocks(const View& view, int round, Scratch& scratch) {
    const unsigned blocks = view.layout.blocks, *sizes = view.control->sizes[round & 1];
    const long long swept = 1LL * sizes[kSwept] * blocks, count = swept + sizes[kDue];
    for (long long i = blockIdx.x; i < count; i += gridDim.x) {
        const unsigned task = i < swept ? unsigned(i) : list_of(view, round, kDue)[i - swept];
        const unsigned box =
            i < swept ? list_of(view, round, kSwept)[task / blocks] : task / blocks;
        const Progress& progress = view.progress[box];
        if (progress.state == kRunning && (i < swept || progress.swept_in[round & 1] != round))
            propagate_block(view, box, round, task % blocks, scratch);
    }
}

// Volatile, because other blocks have written to it since this one's cache saw it.
GP_RULE void judge_round(const View& view, volatile Progress& progress) {
    const unsigned long long work = progress.work;
    const int rounds = progress.rounds + 1, found = progress.found;
    const bool thin = (long long)(work - progress.work_before) <= view.thin_work;
    const int thin_rounds = thin ? progress.thin_rounds + 1 : 0;
    const long long spent = (long long)(work / kEntriesPerWork) + (long long)rounds * kWorkPerRound;

    int state = kRunning;
    if (found & kRefuted) state = kInfeasible;
    else if (!found) state = kConverged;
    else if (rounds >= view.max_rounds || spent >= view.max_work) state = kLimit;
    else if (thin_rounds >= view.max_thin_rounds) state = kThin;

    progress.state = state;
    progress.rounds = rounds;
    progress.thin_rounds = thin_rounds;
    progress.work_before = work;
    progress.found_before = progress.found_before | found;
    progress.found = 0;
    if (state != kRunning) atomicAdd(&view.control->running, -1);
}

// Returns true in the block that finished last, and so closed the round.
static __device__ bool run_round(const View& view) {
    __shared__ Scratch scratch;
    __shared__ bool is_last;
    const int round = view.control->round;
    carry_changes(view, round);
    run_due_blocks(view, round, scratch);

    __threadfence();
    __syncthreads();
    if (threadIdx.x == 0) is_last = atomicAdd(&view.control->arrived, 1u) == gridDim.x - 1;
    __syncthreads();
    if (!is_last) return false;
    __threadfence();
    for (int box = threadIdx.x; box < view.boxes; box += kThreads)
        if (view.progress[box].state == kRunning) judge_round(view, view.progress[box]);
    if (threadIdx.x < kLists) view.control->sizes[round & 1][threadIdx.x] = 0;
    if (threadIdx.x == 0) atomicExch(&view.control->arrived, 0u), view.control->round = round + 1;
    __threadfence();
    __syncthreads();
    return true;
}

GP_RULE bool is_running(const View& view) { return *(volatile int*)&view.control->running > 0; }

// So few resident blocks leave the compiler enough registers not to spill. Relocatable code keeps
// to a calling convention around each division, and needs more.
#ifdef GP_DEVICE_LOOP
constexpr int kResident = 1;
#else
constexpr int kResident = 2;
#endif

// Runs up to `rounds` rounds; the host launches it again while boxes are still running.
extern "C" __global__ void __launch_bounds__(kThreads, kResident)
    run_rounds(View view, int rounds) {
#if defined(GP_MEGAKERNEL)
    for (; rounds > 0 && is_running(view); --rounds) {
        run_round(view);
        cooperative_groups::this_grid().sync();
    }
#elif defined(GP_DEVICE_LOOP)
    if (is_running(view) && run_round(view) && threadIdx.x == 0 && rounds > 1 && is_running(view))
        GP_TAIL_LAUNCH(run_rounds, view, rounds - 1);
#else
    if (rounds > 0 && is_running(view)) run_round(view);
#endif
}

}  // namespace gpuprop
