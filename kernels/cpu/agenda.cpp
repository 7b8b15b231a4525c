#include "agenda.h"

#include <algorithm>
#include <utility>

namespace gpuprop {
namespace {

// A sweep is cheaper than waking units one by one once there are this many changes, or this many
// entries in their columns, for each strip of the matrix.
constexpr double kChangesPerStrip = 0.5;
constexpr double kReadersPerStrip = 3;

}  // namespace

Agenda::Agenda(const Layout& layout)
    : layout_(layout),
      limits_{0, layout.first_long, std::uint32_t(layout.units.size())},
      scanned_at_(Buffer<std::uint64_t>::zeros(limits_[2])),
      lists_(Buffer<std::uint32_t>::zeros(limits_[2] + 1)),
      woken_(Buffer<std::uint32_t>::zeros(limits_[2] + 2)),
      due_{{lists_.data(), 0}, {lists_.data() + layout.first_long, 0}},
      changes_(
          Buffer<std::uint32_t>::zeros(64 + std::size_t(kChangesPerStrip * layout.strips.size()))),
      walked_(Buffer<std::uint8_t>::zeros(2 * std::size_t(layout.matrix.columns))) {}

void Agenda::start(const std::uint8_t* unusual) {
    change_count_ = 0;
    batch_ends_.clear();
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
    short_strips_since_long_ = long_strips_due_;
}

void Agenda::wake_all() {
    std::fill_n(scanned_at_.data(), limits_[2], kDue);
    list_due(kShort);
    list_due(kLong);
}

void Agenda::list_due(Kind kind) {
    std::uint32_t* units = due_[kind].units;
    std::uint32_t size = 0;
    for (std::uint32_t unit = limits_[kind], end = limits_[kind + 1]; unit < end; ++unit) {
        units[size] = unit;
        size += scanned_at_[unit] == kDue;
    }
    due_[kind].size = size;
    if (kind == kShort) return;
    long_strips_due_ = 0;
    for (std::uint32_t i = 0; i < size; ++i) long_strips_due_ += layout_.units[units[i]].strips;
}

Span<std::uint32_t> Agenda::take_round() {
    // In matrix order the strips stream from memory; that is worth a pass over all units.
    if (due_[kShort].size > limits_[1] / 16 && due_[kShort].size < limits_[1]) list_due(kShort);
    std::uint32_t* end = lists_.data() + due_[kShort].size;
    if (due_[kShort].size == 0 || short_strips_since_long_ >= long_strips_due_) {
        std::memmove(end, due_[kLong].units, due_[kLong].size * sizeof(std::uint32_t));
        end += due_[kLong].size;
        due_[kLong].size = 0;
        long_strips_due_ = short_strips_since_long_ = 0;
    }
    short_strips_since_long_ += 4 * std::int64_t(due_[kShort].size);  // a typical unit
    due_[kShort].size = 0;
    return {lists_.data(), end};
}

void Agenda::scanned(Span<std::uint32_t> units) {
    const std::uint64_t batch = ++batch_;
    for (const std::uint32_t unit : units) scanned_at_[unit] = batch;
    batch_ends_.push_back(change_count_);
}

void Agenda::changed(Span<std::uint32_t> literals) {
    if (change_count_ + literals.size() <= changes_.size())
        std::copy(literals.first, literals.last, changes_.data() + change_count_);
    batch_ends_.back() = change_count_ += literals.size();
}

void Agenda::wake_readers(std::uint32_t literal, std::uint64_t changed_at) {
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

std::int64_t Agenda::wake() {
    const std::size_t count = change_count_;
    const auto too_much = std::int64_t(kReadersPerStrip * layout_.strips.size()) + 64;
    std::int64_t work = too_much;
    if (count <= changes_.size()) {
        // Each literal's column is walked once, for its latest change.
        work = 0;
        for (std::size_t i = count; i-- > 0;) {
            std::uint32_t& literal = changes_[i];
            if (std::exchange(walked_[literal], 1)) literal = UINT32_MAX;
            else work += layout_.readers[literal / 2].size();
        }
        woken_[0] = 0;
        std::uint64_t batch = batch_ - batch_ends_.size();
        std::size_t i = 0;
        for (const std::size_t end : batch_ends_) {
            for (++batch; i < end; ++i) {
                if (changes_[i] == UINT32_MAX) continue;
                walked_[changes_[i]] = 0;
                if (work < too_much) wake_readers(changes_[i], batch);
            }
        }
        for (const std::uint32_t unit : Span<std::uint32_t>{&woken_[1], &woken_[1] + woken_[0]}) {
            const bool is_long = unit >= limits_[1];
            due_[is_long].units[due_[is_long].size++] = unit;
            if (is_long) long_strips_due_ += layout_.units[unit].strips;
        }
    }
    change_count_ = 0;
    batch_ends_.clear();
    if (work < too_much) return work;
    wake_all();
    return limits_[2];
}

std::size_t Agenda::bytes() const {
    return scanned_at_.bytes() + lists_.bytes() + woken_.bytes() + changes_.bytes() +
           walked_.bytes();
}

}  // namespace gpuprop
