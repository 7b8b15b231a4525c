// A round over all boxes, and the three ways to loop over rounds.
//
// A round reads one copy of the bounds and raises the other, so its result does not depend on
// the order in which threads run.
#ifdef GP_MEGAKERNEL
#include <cooperative_groups.h>
#endif

#include "row_blocks.cuh"

#ifndef GP_TAIL_LAUNCH
// Starts once this grid has finished: what replaced cudaDeviceSynchronize in device code. Gives
// the launch's error code, which the host is not told by CUDA.
#define GP_TAIL_LAUNCH(kernel, ...) \
    (kernel<<<gridDim, blockDim, 0, cudaStreamTailLaunch>>>(__VA_ARGS__), cudaGetLastError())
#endif

namespace gpuprop {

// Against the limit on work, which is meant for a CPU: entries are cheap here, and rounds dear.
constexpr int kEntriesPerWork = 16, kWorkPerRound = 200;

// The last blocks of threads get the fewest row blocks, so the chores begin there.
GP_RULE unsigned first_chore() { return (gridDim.x - 1 - blockIdx.x) * kThreads + threadIdx.x; }

// Brings the copy that this round writes up to date with the last round.
GP_RULE void carry_changes(const View& view, int round, unsigned count) {
    const unsigned* changes = list_of(view, round, kChanges);
#pragma unroll 1
    for (unsigned i = first_chore(); i < count; i += gridDim.x * kThreads) {
        const int box = divided(changes[i] / 2, view.by_columns).whole;
        const unsigned literal = changes[i] - box * literals_of(view);
        atomic_max(bounds_of(view, box, round + 1) + literal, bounds_of(view, box, round)[literal]);
    }
}

// Sums up a box's last round, and says whether this one will be its last. The work of a round with
// lists is known only in the next, so the limit on work ends a box one round late.
GP_RULE void judge(const View& view, int box, int round) {
    const Tally last = tally_of(view, box, round - 1);
    Progress progress = view.progress[box];
    tally_of(view, box, round + 1) = {0, 0};
    if (progress.state != kRunning) return;
    progress.rounds = round, progress.found |= last.found;
    if (round < view.first_counted) progress.work += view.layout.entries;
    if (round > view.first_counted) {
        progress.work += last.work;
        progress.thin_rounds = last.work <= view.thin_work ? progress.thin_rounds + 1 : 0;
    }
    if (goes_on(last.found)) {
        const long long spent = progress.work / kEntriesPerWork + (round + 1LL) * kWorkPerRound;
        const bool is_at_limit = round + 1 >= view.max_rounds || spent >= view.max_work;
        if (is_at_limit || progress.thin_rounds >= view.max_thin_rounds)
            atomicOr(&tally_of(view, box, round).found, is_at_limit ? kAtLimit : kTooThin);
        atomicExch(&view.control->ran_in[round & 1], round);
    } else {
        progress.state = last.found & kRefuted    ? kInfeasible
                         : !(last.found & kMoved) ? kConverged
                         : last.found & kAtLimit  ? kLimit
                                                  : kThin;
    }
    view.progress[box] = progress;
}

// A task is a row block of one box, or in a sweep of one group of boxes. Returns whether the block
// of threads has a further one.
GP_RULE bool run_task(const View& view, int round, unsigned index, Scratch& scratch) {
    const bool is_sweep = round < view.first_listed;
    unsigned swept = view.groups, due = 0;
    if (!is_sweep) swept = size_of(view, round, kSwept), due = size_of(view, round, kDue);
    swept *= view.layout.blocks;
    if (index >= swept + due) return false;
    const bool is_due = index >= swept, is_last = index + gridDim.x >= swept + due;
    const Quotient task =
        divided(is_due ? list_of(view, round, kDue)[index - swept] : index, view.by_blocks);
    int box = is_sweep ? task.whole * view.boxes_per_group
              : is_due ? task.whole
                       : list_of(view, round, kSwept)[task.whole];

    int found = tally_of(view, box, round - 1).found;
    const RowBlock block = view.layout.row_blocks[task.rest];
    const auto next_box = [&] {
        if (!is_sweep || ++box == view.boxes || !(box & (view.boxes_per_group - 1))) return false;
        found = tally_of(view, box, round - 1).found;
        return true;
    };
    while (!goes_on(found))
        if (!next_box()) return view.boxes > 1 && !is_last;
    Share share;
    share.load(view.layout, block.first_entry, block.entries > kBlockEntries ? 0 : block.entries);
#pragma unroll 1
    while (true) {
        if (goes_on(found) && !(is_due && found & kSweepsNext)) {
            if (!is_sweep && threadIdx.x == kCounter) scratch.changes.work += block.entries;
            propagate_block(view, box, round, block, share, scratch);
        }
        if (view.boxes > 1 || is_last) {
            __syncthreads();
            publish(view, box, scratch.changes, scratch.long_columns);
        }
        if (!next_box()) return !is_last;
    }
}

// Returns false, in every thread, if no box was running in the last round.
GP_RULE bool run_round(const View& view, int round) {
    __shared__ Scratch scratch;
    if (round > 0 && view.control->ran_in[~round & 1] != round - 1) return false;
    if (threadIdx.x == kCounter) scratch.changes.begin(round);
#pragma unroll 1
    for (unsigned index = blockIdx.x; run_task(view, round, index, scratch);) index += gridDim.x;
    carry_changes(view, round, size_of(view, round, kChanges));
    // The last warp has the least to carry.
    for (unsigned box = first_chore() ^ (kThreads - 1); box < unsigned(view.boxes);
         box += gridDim.x * kThreads)
        judge(view, box, round);
    if (first_chore() < kLists) size_of(view, round + 2, List(first_chore())) = 0;
    return true;
}

// Four resident blocks leave a thread 64 registers. The other loops would spill with so few: one
// keeps its addresses from round to round, and one a calling convention around each division.
#if defined(GP_MEGAKERNEL) || defined(GP_DEVICE_LOOP)
constexpr int kResident = 2;
#else
constexpr int kResident = 4;
#endif

// Runs the rounds from `first` up to `end`; the host launches it again while boxes are running.
extern "C" __global__ void __launch_bounds__(kThreads, kResident)
    run_rounds(View view, int first, [[maybe_unused]] int end) {
#if defined(GP_MEGAKERNEL)
    for (int round = first; round < end && run_round(view, round); ++round)
        cooperative_groups::this_grid().sync();
#elif defined(GP_DEVICE_LOOP)
    if (run_round(view, first) && first_chore() == 0 && first + 1 < end)
        view.control->launch_error = GP_TAIL_LAUNCH(run_rounds, view, first + 1, end);
#else
    run_round(view, first);
#endif
}

}  // namespace gpuprop
