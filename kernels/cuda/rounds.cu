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

constexpr int kCarriers = 16;  // blocks per box that bring the other copy up to date

// Against the limit on work, which is meant for a CPU: entries are cheap here, and rounds dear.
constexpr int kEntriesPerWork = 16, kWorkPerRound = 200;

GP_RULE void carry_changes(const View& view, Turn turn, int carrier) {
    const int* changed = slice(view.changed, turn.box, turn.round, 2LL * view.columns);
    const long long count = view.progress[turn.box].changes_before;
    Real* next = bounds_of(view, turn.box, turn.round + 1);
    for (long long i = carrier * kThreads + threadIdx.x; i < count; i += kCarriers * kThreads)
        atomic_max(next + changed[i], turn.bounds[changed[i]]);
}

GP_RULE void run_tasks(const View& view, Scratch& scratch) {
    const int tasks = view.block_count + kCarriers;
    for (long long index = blockIdx.x; index < (long long)tasks * view.boxes; index += gridDim.x) {
        const int box = int(index / tasks), task = int(index % tasks);
        const Progress& progress = view.progress[box];
        if (progress.state != kRunning) continue;
        const int round = progress.rounds;
        const Turn turn{box, round, bounds_of(view, box, round)};
        if (task >= view.block_count) carry_changes(view, turn, task - view.block_count);
        else if (progress.all_due_in[round & 1] == round ||
                 slice(view.due, box, round, view.block_count)[task] == round)
            propagate_block(view, turn, view.blocks[task], scratch);
    }
}

// Volatile, because other blocks have written to it since this one's cache saw it.
GP_RULE void judge_round(const View& view, volatile Progress& progress) {
    const unsigned long long work = progress.work;
    const int rounds = progress.rounds + 1, changes = progress.changes;
    const bool thin = (long long)(work - progress.work_before) <= view.thin_work;
    const int thin_rounds = thin ? progress.thin_rounds + 1 : 0;
    const long long spent = (long long)(work / kEntriesPerWork) + (long long)rounds * kWorkPerRound;

    int state = kRunning;
    if (progress.refuted) state = kInfeasible;
    else if (changes == 0) state = kConverged;
    else if (rounds >= view.max_rounds || spent >= view.max_work) state = kLimit;
    else if (thin_rounds >= view.max_thin_rounds) state = kThin;

    progress.state = state;
    progress.rounds = rounds;
    progress.thin_rounds = thin_rounds;
    progress.work_before = work;
    progress.changes_before = changes;
    progress.changes = 0;
    if (state != kRunning) atomicAdd(&view.control->running, -1);
}

// Returns true in the block that finished last, and so closed the round.
static __device__ bool run_round(const View& view) {
    __shared__ Scratch scratch;
    __shared__ bool is_last;
    run_tasks(view, scratch);

    __threadfence();
    __syncthreads();
    if (threadIdx.x == 0) is_last = atomicAdd(&view.control->arrived, 1u) == gridDim.x - 1;
    __syncthreads();
    if (!is_last) return false;
    __threadfence();
    for (int box = threadIdx.x; box < view.boxes; box += kThreads)
        if (view.progress[box].state == kRunning) judge_round(view, view.progress[box]);
    if (threadIdx.x == 0) view.control->arrived = 0;
    __threadfence();
    __syncthreads();
    return true;
}

GP_RULE bool is_running(const View& view) { return *(volatile int*)&view.control->running > 0; }

// Runs up to `rounds` rounds; the host launches it again while boxes are still running. Asking
// for only two resident blocks leaves the compiler enough registers not to spill.
extern "C" __global__ void __launch_bounds__(kThreads, 2) run_rounds(View view, int rounds) {
#if defined(GP_MEGAKERNEL)
    for (; rounds > 0 && is_running(view); --rounds) {
        run_round(view);
        cooperative_groups::this_grid().sync();
    }
#elif defined(GP_DEVICE_LOOP)
    if (run_round(view) && threadIdx.x == 0 && rounds > 1 && is_running(view))
        GP_TAIL_LAUNCH(run_rounds, view, rounds - 1);
#else
    if (rounds > 0) run_round(view);
#endif
}

}  // namespace gpuprop
