// The matrix rearranged for SIMD. It holds no activities, and serves any box.
#pragma once

#include "../common/groups.h"
#include "simd.h"

namespace gpuprop {

// A long row whose columns all lie in [0, 1], as in set partitioning. A glance at its signs
// usually shows that it can tighten nothing until one of those columns moves.
struct BinaryRow {
    std::uint32_t unit;
    double heaviest;
};

struct Layout {
    // `usual` is a hint for choosing the binary rows.
    Layout(const Matrix& matrix, Bounds usual);

    // Whether the row is certain to tighten nothing while all its columns lie in exactly [0, 1].
    bool is_dormant(const BinaryRow& row) const;

    std::size_t bytes() const;

    Matrix matrix;
    std::vector<Unit> units;  // by rising length; the long ones from `first_long` on
    std::uint32_t first_long = 0;
    std::uint32_t longest = 0;  // in packets
    Buffer<Packet> packets;
    Buffer<Lanes> numbers;

    // For each column: 4 * unit + 1 if the unit reads its lower bound, + 2 if its upper bound.
    Groups<std::uint32_t> readers;

    std::vector<BinaryRow> binary_rows;
    std::vector<std::uint8_t> integer, in_binary_row;  // a bit a column

private:
    void fill_short(Unit& unit, const int* rows, int count);
    void fill_long(Unit& unit, int row);
    void find_binary_rows(const int* long_rows, Bounds usual);
    void index_readers();
};

}  // namespace gpuprop
