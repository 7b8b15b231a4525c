// The SIMD kernels of the CPU engine and the data that they read.
//
// simd.cpp is compiled once per instruction set. All of them work on eight lanes in the same
// order, so they give the same bits.
#pragma once

#include <cstdint>

#include "../common/box.h"
#include "../common/pass.h"

namespace gpuprop {

constexpr int kLanes = 8;

// Eight matrix entries. Unused lanes point at a spare integer column that is fixed to 0.
struct Packet {
    std::uint32_t at[kLanes];        // 2 * column
    std::uint8_t negative, integer;  // a bit a lane
};

struct alignas(64) Lanes {
    double lane[kLanes];
};

// The unit of work: eight short rows of one length, a row a lane; or one long row across the lanes.
struct Unit {
    std::uint32_t packet, packets;
    std::uint32_t numbers;  // its sides, then a weight for each entry unless all weights are 1
    bool two_sided, weighted, is_long;
    std::uint8_t exact;  // a bit for each lane whose row gets no margin
};

struct SimdView {
    const Unit* units;
    const Packet* packets;
    const Lanes* numbers;
    const double* box;
    Tolerances<double> tolerances;
    Sides sides;
};

// Room for two candidates an entry, and for kLanes more.
struct Candidates {
    std::uint32_t* literal;
    double* bound;
    unsigned deduced = 0;  // as Pass::Deduced
};

struct SimdKernels {
    // Appends the bounds that the units improve. Returns false for infeasibility.
    bool (*scan)(const SimdView&, const std::uint32_t* units, int count, Candidates&);

    // As load_box and store_box, for whole packs of columns, with `integer` a bit a column. Load
    // sets a bit of `unusual` for each column whose domain is not [0, 1], and returns false,
    // leaving the box unfinished, if bounds cross at all or are not numbers.
    bool (*load)(Bounds, const std::uint8_t* integer, int packs, Tolerances<double>, double* box,
                 std::uint8_t* unusual);
    void (*store)(const double* box, int packs, BoundsOut);
};

extern const SimdKernels portable_kernels, avx2_kernels, avx512_kernels;

}  // namespace gpuprop
