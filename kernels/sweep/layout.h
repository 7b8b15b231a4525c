// The matrix as units of work. It holds no activities, and serves any box.
#pragma once

#include <atomic>
#include <mutex>

#include "../common/groups.h"
#include "simd.h"

namespace gpuprop {

class Layout {
public:
    // `bounds` is a hint: a column that it has in [0, 1] is called usual, and expected there.
    Layout(const Matrix& matrix, Bounds bounds, const SimdKernels& kernels, int threads);

    // By literal, the units that read its bound. Building this costs several sweeps, so it waits
    // until it is asked for.
    const Groups<std::uint32_t>& readers() const;
    bool has_readers() const { return has_readers_; }

    bool has_dormant() const { return active.size() < units.size(); }
    std::size_t bytes() const;

    Matrix matrix;
    bool is_mixed;       // of integer and continuous columns
    Buffer<Unit> units;  // the short ones, then the long ones from `first_long` on
    std::uint32_t first_long = 0;
    std::uint32_t longest = 0;  // in packets
    std::size_t size = 0;       // in packets, those of the long rows too
    Buffer<Packet> packets;
    Buffer<Lanes> numbers;
    std::vector<std::uint32_t> active;         // the units that are not dormant
    std::vector<std::uint8_t> integer, usual;  // a bit a column

private:
    mutable std::once_flag indexing_;
    mutable std::atomic<bool> has_readers_{false};
    mutable Groups<std::uint32_t> readers_;
};

}  // namespace gpuprop
