// The units (blocks of rows, see simd.h) that are due to be propagated again after bound changes.
//
// A unit wakes if it reads a literal that has risen since its last scan. There are two ways to
// find those units: from the changes through the layout's index, or by change detection, a SIMD
// pass over every unit's columns that needs no index. Both give the same list.
#pragma once

#include "layout.h"

namespace gpuprop {

class Worklist {
public:
    Worklist(const Layout& layout, const SimdKernels& kernels, int threads);

    // Makes every unit due but the dormant ones that have nothing to say about this box.
    // `unusual` has a bit for each column whose domain is not [0, 1].
    void start(const std::uint8_t* unusual, Sides sides);
    void wake_all();

    bool empty() const { return due_[kShort].size + due_[kLong].size == 0; }

    // The units of the next round, valid until `wake`. Long rows wait until the short ones have
    // settled or have cost as much, so that they are not summed anew at every step of a chain of
    // deductions.
    Span<std::uint32_t> take_round();

    // What `changed` needs to know of these literals. Any thread may ask.
    Risen windows_of(Span<std::uint32_t> literals) const;

    // Notes that a batch of units has read the box, and then that these literals rose.
    void scanned(Span<std::uint32_t> units);
    void changed(Span<std::uint32_t> literals, Risen windows);

    // Makes due what this round's changes concern. Returns the work that this took.
    std::int64_t wake();

    std::size_t bytes() const;

private:
    enum Kind { kShort, kLong };

    struct List {
        std::uint32_t* units;
        std::uint32_t size;
    };

    Span<std::uint32_t> changes() const {
        return {changes_.data(), changes_.data() + change_count_};
    }
    void begin_changes();
    void note_unusual(const std::uint8_t* unusual);
    void note(Risen windows);
    void append(std::uint32_t unit);
    template <class Woken> std::int64_t wake_readers(Span<std::uint32_t> literals, Woken woken);
    std::int64_t wake_through_index();
    void wake_by_detection();
    void list_due(Kind kind);

    const Layout& layout_;
    const SimdKernels& kernels_;
    const int threads_;
    const std::uint32_t limits_[3];  // the units of kind k are limits_[k] to limits_[k + 1]

    // The batch in which each unit was last scanned, or kDue.
    Buffer<std::uint64_t> scanned_at_;
    std::uint64_t batch_ = 0, batch_before_round_ = 0;
    std::int64_t wakes_ = 0, passes_ = 0, calls_ = 0;
    bool detects_ = true;      // whether the next wake uses change detection, and not the index
    std::int64_t regret_ = 0;  // what the index would have saved so far, in packets read

    Buffer<std::uint32_t> lists_;
    List due_[2];
    std::int64_t long_packets_due_ = 0, short_packets_since_long_ = 0;

    // The literals that have risen in this round, and for each the stamp of its last batch.
    Buffer<std::uint32_t> changes_;
    std::size_t change_count_ = 0;
    Buffer<std::uint8_t> stamps_;
    Windows risen_in_[256] = {}, among_usual_ = 0;  // by stamp; kept only for change detection
};

}  // namespace gpuprop
