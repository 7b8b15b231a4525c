// Change detection: finding the units that read a changed bound, without an index.
#pragma once

#include "pack.h"

namespace gpuprop {
namespace {

Risen find_windows(const std::uint32_t* literals, std::int64_t count, int bits,
                   const std::uint8_t* usual) {
    Risen risen{};
    for (std::int64_t i = 0; i < count; ++i) risen.all |= window_of(literals[i], bits);
    for (std::int64_t i = 0; usual && i < count; ++i)
        if (bit_at(usual, literals[i] / 2)) risen.among_usual |= window_of(literals[i], bits);
    return risen;
}

// A lane's stamps: that of its column's lower bound in the low byte, and of the upper in the high.
using StampPairs = std::uint16_t __attribute__((vector_size(2 * kLanes)));
using Stamps = std::uint8_t __attribute__((vector_size(2 * kLanes)));

template <class At> GP_RULE StampPairs stamps_at(const std::uint8_t* stamps, At even_literal) {
    const auto pair = [&](int lane) __attribute__((always_inline)) {
        std::uint16_t both;
        __builtin_memcpy(&both, stamps + even_literal(lane), sizeof both);
        return both;
    };
    return StampPairs{pair(0), pair(1), pair(2), pair(3), pair(4), pair(5), pair(6), pair(7)};
}

// Keeps the stamp of the literal that each lane reads.
GP_RULE StampPairs as_read(StampPairs pairs, unsigned negative) {
    constexpr StampPairs kLaneBits{1, 2, 4, 8, 16, 32, 64, 128};
    return pairs & (StampPairs((kLaneBits & std::uint16_t(negative)) != 0) ^ 0x00ff);
}

GP_RULE bool any_since(StampPairs pairs, std::uint8_t since) {
    const auto is_late = Stamps(pairs) >= since;
    std::uint64_t halves[2];
    __builtin_memcpy(halves, &is_late, sizeof halves);
    return halves[0] | halves[1];
}

// False only if none of eight columns is in the filter. They are given shifted left by kShift.
template <int kShift> GP_RULE bool may_hold(const ColumnFilter& filter, const void* columns) {
#ifdef __AVX2__
    const __m256i given = _mm256_loadu_si256(static_cast<const __m256i*>(columns));
    const auto has = [&](int byte) __attribute__((always_inline)) {
        const __m256i bits =
            _mm256_loadu_si256(reinterpret_cast<const __m256i*>(filter.bits[byte]));
        const __m256i key = _mm256_srli_epi32(given, kShift + 8 * byte);
        const __m256i word = _mm256_permutevar8x32_epi32(bits, _mm256_srli_epi32(key, 5));
        return _mm256_srlv_epi32(word, key & _mm256_set1_epi32(31));
    };
    return !_mm256_testz_si256(has(0) & has(1), _mm256_set1_epi32(1));
#else
    return (void)filter, (void)columns, true;
#endif
}

template <bool kFilters>
GP_RULE bool long_row_reads(const RoundChanges& round, const Unit& unit, std::uint8_t since) {
    const Matrix& matrix = round.matrix;
    const int last = matrix.start[unit.first + 1] - kLanes;
    for (int k = matrix.start[unit.first]; k < last + kLanes; k += kLanes) {
        const int first = smaller(k, last), *columns = matrix.column + first;
        fetch_ahead(columns);
        if (kFilters && !may_hold<0>(*round.filter, columns)) continue;
        const StampPairs pairs = stamps_at(
            round.stamps, [&](int lane) { return 2 * std::size_t(unsigned(columns[lane])); });
        if (!any_since(pairs, since)) continue;
        if (unit.two_sided) return true;
        const unsigned negative = bits_of(load_pack(matrix.value + first) < Pack(0));
        if (any_since(as_read(pairs, matrix.has_side(unit.first, 0) ? negative : ~negative), since))
            return true;
    }
    return false;
}

template <bool kFilters>
GP_RULE bool short_rows_read(const RoundChanges& round, const Unit& unit, std::uint8_t since) {
    Stamps latest{};
    for (std::uint32_t k = unit.first; k < unit.first + unit.packets; ++k) {
        const Packet& packet = round.packets[k];
        if (kFilters && !may_hold<1>(*round.filter, packet.at)) continue;
        const StampPairs pairs = stamps_at(round.stamps, [&](int lane) { return packet.at[lane]; });
        const auto read = Stamps(unit.two_sided ? pairs : as_read(pairs, packet.negative));
        latest = read > latest ? read : latest;
    }
    return any_since(StampPairs(latest), since);
}

template <bool kFilters>
std::size_t detect_in(const RoundChanges& shared, std::uint32_t first, std::uint32_t end) {
    const RoundChanges round = shared;
    std::size_t packets = 0;
    for (std::uint32_t index = first; index < end; ++index) {
        const Unit& unit = round.units[index];
        const std::uint64_t batch = round.scanned_at[index];
        const std::uint8_t since = stamp_of(batch, round.batch_before_round);
        const Windows reads = unit.is_dormant ? unit.reads & round.among_usual : unit.reads;
        if (batch == kDue || !(reads & round.risen_since[since])) continue;
        packets += unit.packets;
        const bool wakes = unit.kind == Unit::kLong ? long_row_reads<kFilters>(round, unit, since)
                                                    : short_rows_read<kFilters>(round, unit, since);
        round.scanned_at[index] = batch | kDue * wakes;
    }
    return packets;
}

std::size_t detect_changes(const RoundChanges& round, std::uint32_t first, std::uint32_t end) {
    return round.filter ? detect_in<true>(round, first, end) : detect_in<false>(round, first, end);
}

}  // namespace
}  // namespace gpuprop
