// The boxes of one call, as the kernels of a round see them. backends/cuda/structs.py mirrors
// these structs.
#pragma once

#include "layout.cuh"

namespace gpuprop {

#ifdef GP_SINGLE
using Real = float;
GP_RULE float narrowed(double x) { return float_down(x); }
#else
using Real = double;
GP_RULE double narrowed(double x) { return x; }
#endif

// The states of a box are those of Status, and these.
constexpr int kRunning = 3;
constexpr int kThin = 4;  // stopped so that the CPU can take the tail

enum Finding { kMovedInteger = 1, kMovedContinuous = 2, kRefuted = 4 };

struct Progress {
    unsigned long long work, work_before;  // entries read: so far, and up to the last round
    int state, rounds, thin_rounds;
    int found, found_before;  // as Finding: in this round, and in all earlier ones
    int swept_in[2];          // by parity, a round in which every row block is due
};

// What a round has to do, as lists of box * (a box's literals, row blocks or 1) + an index.
enum List {
    kChanges,  // literals that are higher in this parity of the bounds than in the other
    kDue,      // row blocks
    kSwept,    // boxes whose row blocks are all due
    kLists,
};

struct Control {
    unsigned long long first_nan;  // index into the input
    unsigned sizes[2][kLists];     // by parity
    unsigned arrived;              // blocks that have finished this round
    int running, round;
};

// Round r reads parity r % 2 and writes the other.
struct View {
    Layout layout;
    Real* bounds;     // [box][parity][literal]
    unsigned* lists;  // [parity][list][i]
    int* due_in;      // [box][row block]: the last round for which it was listed
    Progress* progress;
    Control* control;

    long long max_work, max_rounds;
    long long thin_work;  // a round that reads no more than this is thin
    double feasibility, step;
    Sides sides;
    int max_thin_rounds, boxes;
};

GP_RULE unsigned literals_of(const View& view) { return 2u * view.layout.matrix.columns; }

GP_RULE Real* bounds_of(const View& view, int box, int round) {
    return view.bounds + (2LL * box + (round & 1)) * literals_of(view);
}

GP_RULE unsigned* list_of(const View& view, int round, List list) {
    const long long literals = literals_of(view), blocks = view.layout.blocks;
    const long long before = (list > kChanges) * literals + (list > kDue) * blocks;
    return view.lists + ((round & 1) * (literals + blocks + 1) + before) * view.boxes;
}

GP_RULE void append(const View& view, int round, List list, unsigned member) {
    list_of(view, round, list)[atomicAdd(&view.control->sizes[round & 1][list], 1u)] = member;
}

// Two rows may push a column's bounds past each other in one round. They meet when read, and the
// row that lost then judges the violation.
GP_RULE Domain<Real> column_domain(const Real* bounds, int column) {
    return met(load_domain(bounds, column));
}

}  // namespace gpuprop
