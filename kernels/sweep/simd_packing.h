// Packs the caller's CSR rows into units: eight short rows side by side, one in each SIMD lane.
#pragma once

#include "pack.h"

namespace gpuprop {
namespace {

GP_RULE Mask is_large(Pack side) {
    return (magnitude(side) >= Pack(kWide)) & (magnitude(side) < Pack(infinity()));
}

void find_shapes(const Matrix& source, int first, int end, std::uint8_t* __restrict shapes) {
    const Matrix matrix = source;
    for (int row = first; row < end; ++row) {
        const int length = smaller(matrix.length(row), kLongestShortRow + 1);
        const int sides = (matrix.rhs[row] != infinity()) + (matrix.lhs[row] != -infinity());
        shapes[row - first] =
            std::uint8_t(smaller(sides, length) ? smaller(2 * length + sides - 1, kShapes) : 0);
    }
}

using Words = std::uint32_t __attribute__((vector_size(4 * kLanes)));

// The windows of the literals that a unit reads, by lane.
struct WindowsRead {
    Words lower{}, upper{};

    GP_RULE void add(const Words& columns, unsigned negative, int bits) {
        constexpr Words kLaneBits{1, 2, 4, 8, 16, 32, 64, 128};
        const Words window = (Words{} + 1) << (columns >> bits);
        const Words is_negative = Words((kLaneBits & negative) != 0);
        lower |= window & ~is_negative, upper |= window & is_negative;
    }

    GP_RULE Windows merged(bool two_sided) const {
        std::uint32_t lowers = 0, uppers = 0;
        for (int lane = 0; lane < kLanes; ++lane) lowers |= lower[lane], uppers |= upper[lane];
        if (two_sided) lowers = uppers = lowers | uppers;
        return lowers | Windows{uppers} << 32;
    }
};

void pack_rows(const Matrix& source, const std::uint8_t* usual, const int* rows, Unit& unit,
               Packet* packets, Lanes* sides) {
    const Matrix matrix = source;
    const Pack lhs = pack_of([&](int lane) { return matrix.lhs[rows[lane]]; });
    const Pack rhs = pack_of([&](int lane) { return matrix.rhs[rows[lane]]; });
    const Mask has_rhs = rhs < Pack(infinity());
    const Pack side = choose(has_rhs, rhs, -lhs), sign = choose(has_rhs, Pack(1), Pack(-1));
    store_pack(sides[0].lane, side);
    if (unit.two_sided) store_pack(sides[1].lane, -lhs);
    unit.exact = 0;
    for (unsigned large = bits_of(is_large(lhs) | is_large(rhs)); large; large &= large - 1)
        unit.exact |= matrix.is_exact(rows[__builtin_ctz(large)]) << __builtin_ctz(large);

    std::uint32_t start[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) start[lane] = matrix.start[rows[lane]];
    Lanes* weights = sides + 1 + unit.two_sided;
    Pack lightest(1), most(1), slack = side, other_slack = -lhs;  // the slacks in [0, 1]
    bool all_usual = true;
    WindowsRead windows;
    const int bits = window_bits(matrix.columns);
    for (std::uint32_t k = 0, count = unit.packets; k < count; ++k) {
        const Pack value = sign * pack_of([&](int lane) { return matrix.value[start[lane] + k]; });
        Packet& packet = packets[k];
        const auto column = [&](int lane) { return std::uint32_t(matrix.column[start[lane] + k]); };
        const Words own{column(0), column(1), column(2), column(3),
                        column(4), column(5), column(6), column(7)},
            at = 2 * own;
        const unsigned integer = bits_at(matrix.integer, column),
                       negative = bits_of(value < Pack(0));
        for (int lane = 0; usual && all_usual && lane < kLanes; ++lane)
            all_usual = bit_at(usual, column(lane));
        __builtin_memcpy(packet.at, &at, sizeof at);
        packet.integer = std::uint8_t(integer), packet.negative = std::uint8_t(negative);
        windows.add(own, negative, bits);
        store_pack(weights[k].lane, magnitude(value));
        lightest = smaller(lightest, magnitude(value)), most = larger(most, magnitude(value));
        if (!all_usual) continue;
        slack = add_down(slack, larger(-value, Pack(0)));
        other_slack = add_down(other_slack, larger(value, Pack(0)));
    }
    unit.kind = bits_of(lightest == most) == 0xff ? Unit::kUnweighted : Unit::kWeighted;
    if (unit.two_sided) slack = smaller(slack, other_slack);
    unit.is_dormant = all_usual && bits_of(slack >= most) == 0xff;
    unit.reads = windows.merged(unit.two_sided);
}

double heaviest(const double* values, int size) {
    Pack most = magnitude(load_pack(values + size - kLanes));
    for (int k = 0; k + kLanes < size; k += kLanes) {
        fetch_ahead(values + k);
        most = larger(most, magnitude(load_pack(values + k)));
    }
    most = larger(most, exchanged<1>(most));
    most = larger(most, exchanged<2>(most));
    Lanes all;
    store_pack(all.lane, larger(most, exchanged<4>(most)));
    return all.lane[0];
}

}  // namespace
}  // namespace gpuprop
