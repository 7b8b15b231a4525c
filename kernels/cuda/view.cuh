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

enum Finding {
    kMovedInteger = 1,
    kMovedContinuous = 2,
    kLoaded = 4,  // before the first round
    kRefuted = 8,
    kAtLimit = 16,
    kTooThin = 32,
    kSweepsNext = 64,  // all of the box's row blocks are due
};

constexpr int kMoved = kMovedInteger | kMovedContinuous | kLoaded;
constexpr int kStops = kRefuted | kAtLimit | kTooThin;

// Whether a box has another round after one that has found this.
GP_RULE bool goes_on(int found) { return (found & kMoved) && !(found & kStops); }

// What a round adds to, the next one reads, and a later one clears. So no block of threads ever
// waits for another within a round.
constexpr int kSlots = 4;

// One box in one round.
struct alignas(8) Tally {
    int found;      // as Finding
    unsigned work;  // entries read, if they came from the lists
};

// One thread keeps this up to date, a round late.
struct alignas(8) Progress {
    unsigned long long work;  // entries
    int state, rounds, thin_rounds, found;
};

// What a round has to do, as lists of box * (a box's literals, row blocks or 1) + an index.
enum List {
    kChanges,  // literals that are higher in this parity of the bounds than in the other
    kDue,      // row blocks
    kSwept,    // boxes whose row blocks are all due
    kLists,
};

struct Control {
    unsigned long long first_nan;    // index into the input
    unsigned sizes[kSlots][kLists];  // by round
    int ran_in[2];                   // by parity, the last round in which a box was running
    int launch_error;                // of the last tail launch
};

// A division by a number that the host knows. The device has no instruction for one.
struct Divisor {
    unsigned value, inverse;  // (2^32 - 1) / value
};

struct Quotient {
    unsigned whole, rest;
};

GP_RULE Quotient divided(unsigned number, Divisor divisor) {
    const unsigned whole = __umulhi(number, divisor.inverse), rest = number - whole * divisor.value;
    return rest < divisor.value ? Quotient{whole, rest} : Quotient{whole + 1, rest - divisor.value};
}

// Round r reads parity r % 2 and writes the other.
struct View {
    Layout layout;
    Real* bounds;     // [box][parity][literal]
    unsigned* lists;  // [parity][list][i]
    int* due_in;      // [box][row block]: the last round for which it was listed
    Tally* tallies;   // [box][slot]
    Progress* progress;
    Control* control;

    long long max_work;
    long long thin_work;  // a round that reads no more than this is thin
    double feasibility, step;
    Divisor by_columns, by_blocks;
    Sides sides;
    int max_rounds, max_thin_rounds;
    int first_listed;   // the rounds before it are sweeps, which need no index of the columns
    int first_counted;  // the rounds before it count as sweeps, whatever they read
    int boxes;
    int boxes_per_group, groups;  // a power of two of them share a sweep's reads of the matrix
};

GP_RULE unsigned literals_of(const View& view) { return 2u * view.layout.matrix.columns; }

GP_RULE Real* bounds_of(const View& view, int box, int round) {
    return view.bounds + (2u * box + (round & 1)) * literals_of(view);
}

GP_RULE Tally& tally_of(const View& view, int box, int round) {
    return view.tallies[unsigned(box) * kSlots + (round & (kSlots - 1))];
}

GP_RULE unsigned& size_of(const View& view, int round, List list) {
    return view.control->sizes[round & (kSlots - 1)][list];
}

GP_RULE unsigned* list_of(const View& view, int round, List list) {
    const unsigned literals = literals_of(view), blocks = view.layout.blocks;
    const unsigned before = (list > kChanges) * literals + (list > kDue) * blocks;
    return view.lists + ((round & 1) * (literals + blocks + 1) + before) * view.boxes;
}

GP_RULE void append(const View& view, int round, List list, unsigned member) {
    list_of(view, round, list)[atomicAdd(&size_of(view, round, list), 1u)] = member;
}

}  // namespace gpuprop
