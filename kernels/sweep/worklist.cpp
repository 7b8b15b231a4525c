#include "worklist.h"

#include <algorithm>
#include <utility>

namespace gpuprop {
namespace {

// Waking the readers of one change costs as much as scanning this many packets,
constexpr std::size_t kPacketsPerChange = 2;
// and scanning a packet as much as looking at this many readers.
constexpr std::size_t kReadersPerPacket = 3;
constexpr std::size_t kPacketsPerSweep = 128;  // beyond the matrix's own
constexpr std::size_t kFreeReaders = 64;       // so few are cheaper than any sweep

constexpr std::uint32_t kRepeated = UINT32_MAX;

std::size_t ring_size(std::size_t packets) {
    std::size_t size = 1;
    while (size * kPacketsPerChange < packets + kPacketsPerSweep) size *= 2;
    return size;
}

}  // namespace

Worklist::Worklist(const Layout& layout)
    : layout_(layout),
      limits_{0, layout.first_long, std::uint32_t(layout.units.size())},
      scanned_at_(Buffer<std::uint64_t>::zeros(limits_[2])),
      lists_(Buffer<std::uint32_t>::zeros(limits_[2] + 1)),
      woken_(Buffer<std::uint32_t>::zeros(limits_[2] + 2)),
      due_{{lists_.data(), 0}, {lists_.data() + layout.first_long, 0}},
      changes_(Buffer<std::uint32_t>::zeros(ring_size(layout.packets.size()))),
      seen_(Buffer<std::uint8_t>::zeros(2 * std::size_t(layout.matrix.columns))) {}

void Worklist::start(const std::uint8_t* unusual) {
    change_count_ = 0;
    batches_.clear();
    std::fill_n(scanned_at_.data(), limits_[2], kDue);
    if (!layout_.binary_rows.empty()) {
        for (const BinaryRow& row : layout_.binary_rows)
            if (layout_.is_dormant(row)) scanned_at_[row.unit] = 0;
        const std::uint8_t* watched = layout_.in_binary_row.data();
        for (std::size_t i = 0, size = layout_.in_binary_row.size(); i < size; ++i)
            for (unsigned moved = unusual[i] & watched[i]; moved; moved &= moved - 1)
                for (const std::uint32_t reader :
                     layout_.readers[kLanes * i + __builtin_ctz(moved)])
                    scanned_at_[reader / 4] = kDue;
    }
    list_due(kShort);
    list_due(kLong);
    short_packets_since_long_ = long_packets_due_;
}

void Worklist::wake_scanned_until(std::uint64_t batch) {
    std::replace_if(
        scanned_at_.data(), scanned_at_.data() + limits_[2],
        [=](std::uint64_t at) { return at <= batch; }, kDue);
    list_due(kShort);
    list_due(kLong);
}

void Worklist::list_due(Kind kind) {
    std::uint32_t* units = due_[kind].units;
    std::uint32_t size = 0;
    for (std::uint32_t unit = limits_[kind], end = limits_[kind + 1]; unit < end; ++unit) {
        units[size] = unit;
        size += scanned_at_[unit] == kDue;
    }
    due_[kind].size = size;
    if (kind == kShort) return;
    long_packets_due_ = 0;
    for (std::uint32_t i = 0; i < size; ++i) long_packets_due_ += layout_.units[units[i]].packets;
}

Span<std::uint32_t> Worklist::take_round() {
    // In matrix order the packets stream from memory; that is worth a pass over all units.
    if (due_[kShort].size > limits_[1] / 16 && due_[kShort].size < limits_[1]) list_due(kShort);
    std::uint32_t* end = lists_.data() + due_[kShort].size;
    if (due_[kShort].size == 0 || short_packets_since_long_ >= long_packets_due_) {
        std::memmove(end, due_[kLong].units, due_[kLong].size * sizeof(std::uint32_t));
        end += due_[kLong].size;
        due_[kLong].size = 0;
        long_packets_due_ = short_packets_since_long_ = 0;
    }
    short_packets_since_long_ += 4 * std::int64_t(due_[kShort].size);  // a typical unit
    due_[kShort].size = 0;
    return {lists_.data(), end};
}

void Worklist::scanned(Span<std::uint32_t> units, std::size_t packets) {
    const std::uint64_t batch = ++batch_;
    for (const std::uint32_t unit : units) scanned_at_[unit] = batch;
    batches_.push_back({packets, change_count_});
}

void Worklist::changed(Span<std::uint32_t> literals) {
    for (const std::uint32_t* next = literals.first; next < literals.last;) {
        std::uint32_t* to = &change(change_count_);
        const auto count = std::min(literals.last - next, changes_.data() + changes_.size() - to);
        std::copy_n(next, count, to);
        next += count, change_count_ += count;
    }
}

void Worklist::wake_readers(std::uint32_t literal, std::uint64_t changed_at) {
    std::uint32_t* woken = woken_.data();
    std::uint64_t* scanned_at = scanned_at_.data();
    std::uint32_t count = woken[0];
    for (const std::uint32_t reader : layout_.readers[literal / 2]) {
        const std::uint32_t unit = reader / 4;
        if (!((reader >> (literal & 1)) & (scanned_at[unit] <= changed_at))) continue;
        woken[++count] = unit;
        scanned_at[unit] = kDue;
    }
    woken[0] = count;
}

// The changes of a round's first batches can be dealt with at once, by scanning again all but the
// later batches. Returns the number of batches for which that is cheapest.
std::size_t Worklist::batches_to_sweep() const {
    std::size_t sweep = layout_.packets.size() + kPacketsPerSweep;
    std::size_t best = batches_.size(), least = sweep;
    for (std::size_t b = batches_.size(); b-- > 0;) {
        sweep = b ? sweep - batches_[b].packets : 0;
        const std::size_t cost =
            sweep + kPacketsPerChange * (change_count_ - batches_[b].first_change);
        if (cost <= least) best = b, least = cost;
    }
    return best;
}

// Keeps each literal's latest change, from `first` on. Returns the readers of their columns.
std::size_t Worklist::drop_repeated_changes(std::size_t first) {
    std::size_t readers = 0;
    for (std::size_t i = change_count_; i-- > first;) {
        std::uint32_t& literal = change(i);
        if (std::exchange(seen_[literal], 1)) literal = kRepeated;
        else readers += layout_.readers[literal / 2].size();
    }
    return readers;
}

void Worklist::list_woken() {
    for (const std::uint32_t unit : Span<std::uint32_t>{&woken_[1], &woken_[1] + woken_[0]}) {
        const bool is_long = unit >= limits_[1];
        due_[is_long].units[due_[is_long].size++] = unit;
        if (is_long) long_packets_due_ += layout_.units[unit].packets;
    }
}

std::int64_t Worklist::wake() {
    const std::uint64_t first_batch = batch_ - batches_.size() + 1;
    std::size_t swept = batches_to_sweep();
    batches_.push_back({0, change_count_});
    const std::size_t readers = drop_repeated_changes(batches_[swept].first_change);
    const bool walks = readers < kReadersPerPacket * layout_.packets.size() + kFreeReaders;
    woken_[0] = 0;
    for (std::size_t b = swept; b + 1 < batches_.size(); ++b) {
        for (std::size_t i = batches_[b].first_change; i < batches_[b + 1].first_change; ++i) {
            if (change(i) == kRepeated) continue;
            seen_[change(i)] = 0;
            if (walks) wake_readers(change(i), first_batch + b);
            else swept = b + 1;
        }
    }
    change_count_ = 0;
    batches_.clear();
    if (swept) wake_scanned_until(first_batch + swept - 1);
    else list_woken();
    return (walks ? readers : 0) + (swept ? limits_[2] : 0);
}

std::size_t Worklist::bytes() const {
    return scanned_at_.bytes() + lists_.bytes() + woken_.bytes() + changes_.bytes() + seen_.bytes();
}

}  // namespace gpuprop
