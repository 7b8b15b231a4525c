// Which units are due, and how bound changes make more of them due.
#pragma once

#include "layout.h"

namespace gpuprop {

class Worklist {
public:
    explicit Worklist(const Layout& layout);

    // Makes every unit due but the binary rows that have nothing to say about this box.
    // `unusual` has a bit for each column whose domain is not [0, 1].
    void start(const std::uint8_t* unusual);
    void wake_all() { wake_scanned_until(batch_); }

    bool empty() const { return due_[kShort].size + due_[kLong].size == 0; }

    // The units of the next round, valid until `wake`. Long rows wait until the short ones have
    // settled or have cost as much, so that they are not summed anew at every step of a chain of
    // deductions.
    Span<std::uint32_t> take_round();

    // Notes that a batch of units has read the box, and then that these literals rose.
    void scanned(Span<std::uint32_t> units, std::size_t packets);
    void changed(Span<std::uint32_t> literals);

    // Makes due what this round's changes concern. Returns the work that this took.
    std::int64_t wake();

    std::size_t bytes() const;

private:
    enum Kind { kShort, kLong };
    static constexpr std::uint64_t kDue = UINT64_MAX;

    struct List {
        std::uint32_t* units;
        std::uint32_t size;
    };

    struct Batch {
        std::size_t packets, first_change;
    };

    std::size_t batches_to_sweep() const;
    std::uint32_t& change(std::size_t index) { return changes_[index & (changes_.size() - 1)]; }
    void wake_scanned_until(std::uint64_t batch);
    void wake_readers(std::uint32_t literal, std::uint64_t changed_at);
    std::size_t drop_repeated_changes(std::size_t first);
    void list_woken();
    void list_due(Kind kind);

    const Layout& layout_;
    const std::uint32_t limits_[3];  // the units of kind k are limits_[k] to limits_[k + 1]

    // The batch in which each unit was last scanned, or kDue. A unit that was scanned after a
    // change has seen it, and need not wake.
    Buffer<std::uint64_t> scanned_at_;
    std::uint64_t batch_ = 0;

    Buffer<std::uint32_t> lists_, woken_;
    List due_[2];
    std::int64_t long_packets_due_ = 0, short_packets_since_long_ = 0;

    // A ring of this round's latest changes. For the earlier ones, a sweep is cheaper.
    Buffer<std::uint32_t> changes_;
    std::size_t change_count_ = 0;
    std::vector<Batch> batches_;
    Buffer<std::uint8_t> seen_;
};

}  // namespace gpuprop
