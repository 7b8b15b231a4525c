// The SIMD kernels of the CPU engine and the data that they read.
//
// simd.cpp is compiled once per instruction set. All of them work on eight lanes in the same
// order, so they give the same bits.
#pragma once

#include <cstddef>
#include <cstdint>

#include "../common/box.h"
#include "../common/pass.h"
#include "../matrix.h"

namespace gpuprop {

constexpr int kLanes = 8;

constexpr int kLongestShortRow = 32;
constexpr int kShapes = 2 * (kLongestShortRow + 1);  // twice the length, plus one for two sides

// One entry each of eight short rows. A row with a left-hand side alone is negated.
struct Packet {
    std::uint32_t at[kLanes];        // 2 * column
    std::uint8_t negative, integer;  // a bit a lane

    GP_RULE std::uint32_t literal(int lane) const { return at[lane] + (negative >> lane & 1); }
};

struct alignas(64) Lanes {
    double lane[kLanes];
};

// A coarse set of literals. The columns fall into 32 windows, each of which has a bit for its lower
// bounds, and 32 places higher one for its upper bounds.
using Windows = std::uint64_t;

// Window i begins at the column i << window_bits.
GP_RULE int window_bits(int columns) { return columns > 32 ? 27 - __builtin_clz(columns - 1) : 0; }

GP_RULE Windows window_of(std::uint32_t literal, int bits) {
    return Windows{1} << ((literal >> 1 >> bits) + 32 * (literal & 1));
}

// Where bounds have risen: among all columns, and among those that dormant units read.
struct Risen {
    Windows all, among_usual;
};

// The unit of work: eight short rows of one length, a row a lane; or one long row across the
// lanes, which is read from the matrix as it is.
struct Unit {
    enum Kind : std::uint8_t { kUnweighted, kWeighted, kLong };

    std::uint32_t first;  // its first packet, or the long row
    std::uint32_t packets;
    std::uint32_t numbers;  // the short rows' sides, and then any weights; or the first column
    Kind kind;
    bool two_sided;
    std::uint8_t exact;  // a bit for each lane whose row gets no margin
    bool is_dormant;     // its columns usually lie in [0, 1], and it tightens nothing while they do
    Windows reads;       // at least the literals that it reads
};

GP_RULE unsigned bit_at(const std::uint8_t* bits, std::uint32_t index) {
    return bits[index / 8] >> index % 8 & 1;
}

struct SimdView {
    Matrix matrix;
    const Unit* units;
    const Packet* packets;
    const Lanes* numbers;
    const double* box;
    const std::uint8_t*
        moved;  // by literal, where moved continuous bounds need confirming; or null
    Tolerances<double> tolerances;
    Sides sides;
};

// A unit, and how many of the next candidates it has made.
struct Source {
    std::uint32_t unit, candidates;
};

// Room for two candidates an entry, and for kLanes more; and for a source a unit.
struct Candidates {
    std::uint32_t* literal;
    double* bound;
    Source* source;
    unsigned deduced = 0;  // as Pass::Deduced
};

// The columns in groups of eight, without the remainder. The box and flags persist between calls.
struct Columns {
    int packs;
    const std::uint8_t* integer;  // a bit a column
    double* box;
    std::uint8_t* unusual;    // a bit for each column whose domain is not given as [0, 1]
    std::uint8_t* is_filled;  // by pack, whether `box` holds [0, 1] for all of its columns
    std::uint8_t* moved;      // by literal
};

// Stands in `scanned_at`, in place of a batch's number, for a unit that is on the worklist.
constexpr std::uint64_t kDue = UINT64_MAX;

// Numbers the batches of a round from 1. Those from 255 on count as one, which wakes more.
GP_RULE std::uint8_t stamp_of(std::uint64_t batch, std::uint64_t batch_before_round) {
    return std::uint8_t(smaller(larger(batch, batch_before_round + 1), batch_before_round + 255) -
                        batch_before_round);
}

// A Bloom filter that fits into two registers: the values of a column's two lowest bytes.
struct ColumnFilter {
    std::uint32_t bits[2][8];
};

// The changes of a round, and the units that they may concern.
struct RoundChanges {
    Matrix matrix;
    const Unit* units;
    const Packet* packets;
    std::uint64_t* scanned_at;  // by unit
    std::uint64_t batch_before_round;
    const std::uint8_t* stamps;  // by literal: that of the last batch in which it rose, or 0
    const Windows* risen_since;  // by stamp
    Windows among_usual;         // what has risen among the columns that dormant units read
    const ColumnFilter* filter;  // of the changed columns, if they are few
};

struct CsrShape {
    std::int64_t rows, columns, entries;
};

template <class Index, class Value> struct Csr {
    Index *start, *column;
    Value* value;
};

// Returns false, leaving the copy unfinished, unless the matrix is well-formed, its columns rise
// within each row, and its values are finite and not zero.
template <class Index>
using CopyMatrix = bool (*)(CsrShape, Csr<const Index, const double> from, Csr<int, double> to);

struct SimdKernels {
    CopyMatrix<std::int32_t> copy_matrix;
    CopyMatrix<std::int64_t> copy_wide_matrix;
    // Makes magnitudes from kInfinite infinite. Returns false if there is a NaN.
    bool (*copy_limits)(const double* from, std::int64_t size, double* to);

    // The shape is kShapes for a long row, and 0 for a row without a side or an entry.
    void (*find_shapes)(const Matrix&, int first_row, int end, std::uint8_t* shapes);
    // Fills in a unit of short rows whose size and place are set, with its packets and numbers.
    // `usual` has a bit for each column in [0, 1], or is null if all are.
    void (*pack_rows)(const Matrix&, const std::uint8_t* usual, const int* rows, Unit&, Packet*,
                      Lanes*);
    void (*find_usual)(Bounds, int packs, std::uint8_t* usual);
    double (*heaviest)(const double* values, int size);  // of at least kLanes

    // Appends the bounds that the units improve. Returns false for infeasibility.
    bool (*scan)(const SimdView&, const std::uint32_t* units, int count, Candidates&);
    // `usual` has a bit for each column that dormant units may read, or is null.
    Risen (*find_windows)(const std::uint32_t* literals, std::int64_t count, int window_bits,
                          const std::uint8_t* usual);
    // Makes those of the units due that read a literal which has risen since their scan. Returns
    // the size, in packets, of the units that their windows did not rule out.
    std::size_t (*detect_changes)(const RoundChanges&, std::uint32_t first_unit, std::uint32_t end);

    // As load_box, followed by store_box unless the output is null. Packs without an unusual column
    // reach the box only by `fill`. Returns false, leaving both unfinished, if bounds cross at all
    // or are not numbers.
    bool (*load)(Bounds, Tolerances<double>, Columns, BoundsOut);
    void (*fill)(Columns);
    // Stores the columns that have moved since, and clears those marks.
    void (*store)(Columns, BoundsOut);
};

extern const SimdKernels portable_kernels, avx2_kernels, avx512_kernels;

}  // namespace gpuprop
