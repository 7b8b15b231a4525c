#include "worklist.h"

#include <algorithm>
#include <optional>
#include <utility>

#include "../common/pool.h"

namespace gpuprop {
namespace {

// The costs of building the index, for each packet, and of using it, for each change. The unit is
// what change detection takes for one packet. It takes a third of that behind a column filter, and
// a quarter to test a unit's windows.
constexpr std::int64_t kIndexCostPerPacket = 3, kIndexCostPerChange = 4;
constexpr std::int64_t kMostWakesWithoutIndex = 24;
constexpr std::int64_t kPassesPerCall = 3;

constexpr std::uint32_t kUnitsPerTask = 1024, kChangesPerTask = 1024;
constexpr std::size_t kPacketsPerThread = 4 << 10;

std::uint64_t word_at(const std::uint8_t* bytes) {
    std::uint64_t word;
    std::memcpy(&word, bytes, sizeof word);
    return word;
}

// Returns none if more than one column in 32 would pass it.
std::optional<ColumnFilter> filter_of(Span<std::uint32_t> literals, int columns) {
    if (literals.size() > 256) return std::nullopt;
    ColumnFilter filter{};
    int values[2] = {};
    for (const std::uint32_t literal : literals) {
        for (int byte = 0; byte < 2; ++byte) {
            const std::uint8_t value = std::uint8_t(literal >> (1 + 8 * byte));
            std::uint32_t& word = filter.bits[byte][value / 32];
            values[byte] += !(word >> value % 32 & 1);
            word |= 1u << value % 32;
        }
    }
    if (32 * values[0] * values[1] > 256 * std::min(256, columns / 256 + 1)) return std::nullopt;
    return filter;
}

}  // namespace

Worklist::Worklist(const Layout& layout, const SimdKernels& kernels, int threads)
    : layout_(layout),
      kernels_(kernels),
      threads_(useful_threads(layout.size, kPacketsPerThread, threads)),
      limits_{0, layout.first_long, std::uint32_t(layout.units.size())},
      scanned_at_(limits_[2]),
      lists_(limits_[2] + 2),
      due_{{lists_.data(), 0}, {lists_.data() + layout.first_long + 1, 0}},
      changes_(2 * std::size_t(layout.matrix.columns) + 1),
      stamps_(Buffer<std::uint8_t>::zeros(2 * std::size_t(layout.matrix.columns))) {}

void Worklist::start(const std::uint8_t* unusual, Sides sides) {
    wakes_ = 0, ++passes_, calls_ += sides == kMixed;
    begin_changes();
    due_[kShort].size = due_[kLong].size = 0, long_packets_due_ = 0;
    if (layout_.has_dormant()) note_unusual(unusual);
    if (layout_.active.empty() && change_count_ == 0) return;
    std::fill_n(scanned_at_.data(), limits_[2], 0);
    for (const std::uint32_t unit : layout_.active) scanned_at_[unit] = kDue, append(unit);
    if (layout_.has_dormant()) note(windows_of(changes())), wake();
    short_packets_since_long_ = long_packets_due_;
}

// To a dormant unit, a usual column outside [0, 1] is a change of both bounds.
void Worklist::note_unusual(const std::uint8_t* unusual) {
    const std::uint8_t* usual = layout_.usual.data();
    for (std::uint32_t pack = 0, size = std::uint32_t(layout_.integer.size()); pack < size;
         ++pack) {
        if (pack + 8 <= size && !(word_at(unusual + pack) & word_at(usual + pack))) {
            pack += 7;
            continue;
        }
        for (unsigned rest = unusual[pack] & usual[pack]; rest; rest &= rest - 1) {
            const std::uint32_t literal = 2 * (kLanes * pack + __builtin_ctz(rest));
            for (const std::uint32_t each : {literal, literal + 1})
                stamps_[changes_[change_count_++] = each] = 1;
        }
    }
}

void Worklist::append(std::uint32_t unit) {
    const bool is_long = unit >= limits_[1];
    due_[is_long].units[due_[is_long].size++] = unit;
    if (is_long) long_packets_due_ += layout_.units[unit].packets;
}

void Worklist::wake_all() {
    std::fill_n(scanned_at_.data(), limits_[2], kDue);
    list_due(kShort), list_due(kLong);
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
    const auto put_in_order = [&](Kind kind) {
        List& list = due_[kind];
        if (std::is_sorted(list.units, list.units + list.size)) return;
        if (list.size > (limits_[kind + 1] - limits_[kind]) / 32) list_due(kind);
        else std::sort(list.units, list.units + list.size);
    };
    put_in_order(kShort);
    std::uint32_t* end = lists_.data() + due_[kShort].size;
    if (due_[kShort].size == 0 || short_packets_since_long_ >= long_packets_due_) {
        put_in_order(kLong);
        std::memmove(end, due_[kLong].units, due_[kLong].size * sizeof(std::uint32_t));
        end += due_[kLong].size;
        due_[kLong].size = 0;
        long_packets_due_ = short_packets_since_long_ = 0;
    }
    short_packets_since_long_ += 4 * std::int64_t(due_[kShort].size);  // a typical unit
    due_[kShort].size = 0;
    return {lists_.data(), end};
}

void Worklist::scanned(Span<std::uint32_t> units) {
    const std::uint64_t batch = ++batch_;
    for (const std::uint32_t unit : units) scanned_at_[unit] = batch;
}

Risen Worklist::windows_of(Span<std::uint32_t> literals) const {
    if (!detects_) return {};
    return kernels_.find_windows(literals.first, literals.size(),
                                 window_bits(layout_.matrix.columns),
                                 layout_.has_dormant() ? layout_.usual.data() : nullptr);
}

void Worklist::note(Risen windows) {
    risen_in_[stamp_of(batch_, batch_before_round_)] |= windows.all;
    among_usual_ |= windows.among_usual;
}

void Worklist::changed(Span<std::uint32_t> literals, Risen windows) {
    note(windows);
    const std::uint8_t stamp = stamp_of(batch_, batch_before_round_);
    std::uint8_t* stamps = stamps_.data();
    std::uint32_t* end = &changes_[change_count_];
    for (const std::uint32_t literal : literals) {
        *end = literal;
        end += !stamps[literal];
        stamps[literal] = stamp;
    }
    change_count_ = end - changes_.data();
}

void Worklist::begin_changes() {
    std::uint8_t* stamps = stamps_.data();
    if (change_count_ > stamps_.size() / 32) std::memset(stamps, 0, stamps_.size());
    else
        for (const std::uint32_t literal : changes()) stamps[literal] = 0;
    if (detects_ && change_count_) std::fill_n(risen_in_, 256, 0);
    change_count_ = among_usual_ = 0;
    batch_before_round_ = batch_;
    const bool is_reused = calls_ > 1 || passes_ > kPassesPerCall;  // a sign of more to come
    detects_ = wakes_ < kMostWakesWithoutIndex && !is_reused && !layout_.has_readers() &&
               regret_ <= kIndexCostPerPacket * std::int64_t(layout_.size);
}

// Until the index must exist, the work is not counted, so that it is the same either way.
std::int64_t Worklist::wake() {
    std::int64_t work = 0;
    if (change_count_ && detects_) wake_by_detection();
    else if (change_count_) work = wake_through_index();
    const bool counts = ++wakes_ > kMostWakesWithoutIndex;
    begin_changes();
    return counts ? work : 0;
}

// Calls woken(unit) for each unit that it makes due. Threads may run it side by side, and may then
// wake a unit twice. Returns the work.
template <class Woken>
std::int64_t Worklist::wake_readers(Span<std::uint32_t> literals, Woken woken) {
    const Groups<std::uint32_t>& index = layout_.readers();
    std::uint64_t* scanned_at = scanned_at_.data();
    std::int64_t work = 0;
    for (const std::uint32_t literal : literals) {
        const std::uint8_t stamp = stamps_[literal];
        const std::uint64_t latest = stamp == 255 ? batch_ : batch_before_round_ + stamp;
        work += index[literal].size();
        for (const std::uint32_t unit : index[literal]) {
            if (__atomic_load_n(scanned_at + unit, __ATOMIC_RELAXED) > latest) continue;
            __atomic_store_n(scanned_at + unit, kDue, __ATOMIC_RELAXED);
            woken(unit);
        }
    }
    return work;
}

std::int64_t Worklist::wake_through_index() {
    if (threads_ == 1 ||
        change_count_ < std::max<std::size_t>(2 * kChangesPerTask, limits_[2] / 8)) {
        return wake_readers(changes(), [&](std::uint32_t unit) { append(unit); });
    }
    std::atomic<std::int64_t> work{0};
    const int tasks = std::min<std::size_t>(change_count_ / kChangesPerTask, 4 * threads_);
    const auto change_at = [&](int task) { return &changes_[change_count_ * task / tasks]; };
    parallel_for(threads_, tasks, [&](int task, int) {
        work += wake_readers({change_at(task), change_at(task + 1)}, [](std::uint32_t) {});
    });
    list_due(kShort), list_due(kLong);
    return work;
}

void Worklist::wake_by_detection() {
    for (int stamp = 254; stamp > 0; --stamp) risen_in_[stamp] |= risen_in_[stamp + 1];
    const std::optional<ColumnFilter> filter = filter_of(changes(), layout_.matrix.columns);
    const RoundChanges round{layout_.matrix,     layout_.units.data(), layout_.packets.data(),
                             scanned_at_.data(), batch_before_round_,  stamps_.data(),
                             risen_in_,          among_usual_,         filter ? &*filter : nullptr};
    std::atomic<std::size_t> packets_read{0};
    parallel_for(threads_, (limits_[2] + kUnitsPerTask - 1) / kUnitsPerTask, [&](int task, int) {
        const std::uint32_t first = task * kUnitsPerTask;
        packets_read +=
            kernels_.detect_changes(round, first, std::min(limits_[2], first + kUnitsPerTask));
    });
    const std::int64_t cost = limits_[2] / 4 + packets_read / (filter ? 3 : 1);
    regret_ += std::max<std::int64_t>(cost - kIndexCostPerChange * std::int64_t(change_count_), 0);
    list_due(kShort), list_due(kLong);
}

std::size_t Worklist::bytes() const {
    return scanned_at_.bytes() + lists_.bytes() + changes_.bytes() + stamps_.bytes();
}

}  // namespace gpuprop
