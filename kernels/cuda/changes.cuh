// The literals that a block of threads has raised. It collects them, and then tells the next round
// of all at once, which takes a few trips to memory in place of a few for each.
#pragma once

#include "view.cuh"

namespace gpuprop {

// A thread wakes the readers of a short column, and a warp those of a longer one. For one with more
// than kFreeReaders, and one for every kBlocksPerReader row blocks, a sweep is over sooner.
constexpr int kShortColumn = 4, kFreeReaders = 64, kBlocksPerReader = 4;

constexpr int kChangesToKeep = kBlockEntries;  // from one row block to the next

// The thread that sets them up and counts the work. Two more, of other warps, share its atomics.
constexpr unsigned kCounter = kThreads - 1;

// They belong to one box.
struct Changes {
    int literals[kChangesToKeep + 2 * kBlockEntries];
    int size, long_columns;
    // Read from here, it keeps the compiler from holding the addresses of the rare path in
    // registers.
    int round;
    // As in Tally. One thread keeps it, and the others must not load it with its neighbours.
    volatile unsigned work;
    unsigned place;  // in the next round's list
    bool moved[2];   // a continuous bound, an integer bound
    bool is_refuted;

    GP_RULE void begin(int own_round) { round = own_round, long_columns = 0, clear(), work = 0; }
    GP_RULE void clear() { size = 0, moved[0] = moved[1] = is_refuted = false; }

    GP_RULE void add(int literal, bool integer) {
        literals[atomicAdd(&size, 1)] = literal;
        moved[integer] = true;
    }

    GP_RULE int found() const {
        return moved[0] * kMovedContinuous | moved[1] * kMovedInteger | is_refuted * kRefuted;
    }
};

struct LongColumn {
    Range readers;
    int literal;
};

// Wakes up to kShortColumn readers, `step` apart. Each stage issues its loads side by side.
GP_RULE void wake(const View& view, int box, int round, int literal, int first, int end, int step) {
    const Layout& layout = view.layout;
    unsigned found[kShortColumn];
#pragma unroll
    for (int i = 0; i < kShortColumn; ++i)
        found[i] = i * step < end - first ? layout.readers[first + i * step] : 0;
    int blocks[kShortColumn];
#pragma unroll
    for (int i = 0; i < kShortColumn; ++i)
        blocks[i] = reads(found[i], literal) ? layout.block_of[found[i] / 4] : -1;
    int* due_in = view.due_in + unsigned(box) * layout.blocks;
    int before[kShortColumn];
#pragma unroll
    for (int i = 0; i < kShortColumn; ++i)
        before[i] = blocks[i] >= 0 ? atomicExch(due_in + blocks[i], round) : round;
    unsigned count = 0;
#pragma unroll
    for (int i = 0; i < kShortColumn; ++i) count += before[i] != round;
    if (!count) return;
    unsigned* due = list_of(view, round, kDue) + atomicAdd(&size_of(view, round, kDue), count);
#pragma unroll
    for (int i = 0; i < kShortColumn; ++i)
        if (before[i] != round) *due++ = box * layout.blocks + blocks[i];
}

// Makes the row blocks due that read the first `size` changes. It ends with a barrier.
GP_RULE void wake_readers(const View& view, int box, int round, int size, Changes& changes,
                          LongColumn* long_columns) {
    const Layout& layout = view.layout;
    for (int first = 0; first < size; first += kThreads) {
        const int own = first + threadIdx.x, literal = own < size ? changes.literals[own] : 0;
        Range range = own < size ? layout.readers_of[literal >> 1] : Range{0, 0};
        if (range.size > kFreeReaders + layout.blocks / kBlocksPerReader) {
            if (!(atomicOr(&tally_of(view, box, round - 1).found, kSweepsNext) & kSweepsNext))
                append(view, round, kSwept, box);
        } else if (range.size > kShortColumn) {
            long_columns[atomicAdd(&changes.long_columns, 1)] = {range, literal};
        }
        __syncthreads();
        if (range.size <= kShortColumn)
            wake(view, box, round, literal, range.first, range.first + range.size, 1);
        // The last warps come first, since they have the fewest short columns.
        for (int i = kWarps - 1 - threadIdx.x / kWarp; i < changes.long_columns; i += kWarps) {
            range = long_columns[i].readers;
            for (int k = threadIdx.x % kWarp; k < range.size; k += kShortColumn * kWarp)
                wake(view, box, round, long_columns[i].literal, range.first + k,
                     range.first + range.size, kWarp);
        }
        __syncthreads();
        changes.long_columns = 0;
        __syncthreads();
    }
}

// All threads call it, after a barrier.
GP_RULE void publish(const View& view, int box, Changes& changes, LongColumn* long_columns) {
    const int round = changes.round, size = changes.size, found = changes.found();
    Tally& tally = tally_of(view, box, round);
    if (threadIdx.x == kCounter && changes.work)
        atomicAdd(&tally.work, changes.work), changes.work = 0;
    if (!found) return;
    if (threadIdx.x == kCounter - kWarp) atomicOr(&tally.found, found);
    if (threadIdx.x == kCounter - 2 * kWarp)
        changes.place = atomicAdd(&size_of(view, round + 1, kChanges), unsigned(size));
    if (round + 1 >= view.first_listed)
        wake_readers(view, box, round + 1, size, changes, long_columns);
    __syncthreads();
    unsigned* list = list_of(view, round + 1, kChanges) + changes.place;
    for (int i = threadIdx.x; i < size; i += kThreads)
        list[i] = box * literals_of(view) + changes.literals[i];
    if (threadIdx.x == 0) changes.clear();
    __syncthreads();
}

}  // namespace gpuprop
