// What every kernel is given. backends/cuda/structs.py mirrors these structs.
#pragma once

#include "../rules.h"

namespace gpuprop {

#ifdef GP_SINGLE
using Real = float;
#else
using Real = double;
#endif

constexpr int kThreads = 256;
constexpr int kWarp = 32;
constexpr int kWarps = kThreads / kWarp;
constexpr int kStreamEntries = 2 * kThreads;  // the most entries, and rows, of a stream block

// The states of a box are those of Status, and these.
constexpr int kRunning = 3;
constexpr int kThin = 4;  // stopped so that the CPU can take the tail

enum BlockKind {
    kStream,      // CSR-stream: short rows, a thread an entry
    kWarpPerRow,  // CSR-vector: up to kWarps rows, a warp each
    kWholeBlock,  // CSR-vector: one long row, all warps
};

struct RowBlock {
    int first_row, end_row, kind;
    int halves;  // 2 if any of its rows has two sides
};

struct Progress {
    unsigned long long work, work_before;  // entries read: so far, and up to the last round
    int state, rounds;
    int changes, changes_before;  // literals raised: in this round, and in the last
    int refuted;
    int moved_integer, moved_continuous;
    int thin_rounds;
    int all_due_in[2];  // by parity, a round in which every block is due
};

struct Control {
    unsigned long long first_nan;  // index into the input
    unsigned arrived;              // blocks that have finished this round
    int running;                   // boxes
};

struct View {
    // The matrix. Half 0 of each row has a finite side.
    const RowBlock* blocks;
    const int* row_start;
    const unsigned* entry;  // 2 * literal of half 0, + 1 for an integer column
    const Real* weight;     // rounded down; the sign bit says that rounding changed it
    const Real* side;       // [row][half], rounded up
    const Real* margin;     // likewise
    const unsigned char* integer;
    const int* column_start;  // the row blocks of each column; none listed means all
    const int* column_block;

    // The boxes. Round r reads parity r % 2 and writes the other.
    Real* bounds;  // [box][parity][literal]
    int* changed;  // [box][parity][i]: literals that are higher in this parity than in the other
    int* due;      // [box][parity][block]: the round in which the block must run
    Progress* progress;
    Control* control;

    long long max_work, max_rounds;
    long long thin_work;  // a round that reads no more than this is thin
    double feasibility, step;
    Sides sides;
    int max_thin_rounds;
    int columns, block_count, boxes;
};

// The caller's bounds, in double precision.
struct Input {
    const double *lower, *upper;
    long long stride;   // between boxes
    const int* probes;  // if given, box 2p + v fixes column probes[p] to v
};

GP_RULE long long first_index() { return (long long)blockIdx.x * blockDim.x + threadIdx.x; }
GP_RULE long long index_step() { return (long long)gridDim.x * blockDim.x; }

template <class T> GP_RULE T* slice(T* array, int box, int round, long long size) {
    return array + (2LL * box + (round & 1)) * size;
}

GP_RULE Real* bounds_of(const View& view, int box, int round) {
    return slice(view.bounds, box, round, 2LL * view.columns);
}

// Two rows may push a column's bounds past each other in one round. They meet when read, and the
// row that lost then judges the violation.
GP_RULE Domain<Real> column_domain(const Real* bounds, int column) {
    return met(Domain<Real>{bounds[2 * column], bounds[2 * column + 1]});
}

GP_RULE void wake_column(const View& view, int box, int round, int column) {
    const int first = view.column_start[column], last = view.column_start[column + 1];
    if (first == last) view.progress[box].all_due_in[round & 1] = round;
    int* due = slice(view.due, box, round, view.block_count);
    for (int k = first; k < last; ++k) due[view.column_block[k]] = round;
}

}  // namespace gpuprop
