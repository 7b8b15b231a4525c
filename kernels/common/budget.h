// The limits of one propagation, and what it has used of them.
#pragma once

#include <chrono>
#include <cstdint>

#include "../rules.h"
#include "rounding.h"

namespace gpuprop {

constexpr double kNoTimeLimit = kInfinite;

struct Limits {
    std::int64_t rounds = INT64_MAX;
    std::int64_t work = INT64_MAX;  // in matrix entries visited
    double seconds = kNoTimeLimit;
    void (*poll)() = nullptr;  // called now and then; throws to interrupt
};

class Budget {
public:
    explicit Budget(const Limits& limits) : limits_(limits) {
        if (limits.poll || limits.seconds < kNoTimeLimit) began_ = Clock::now();
        else next_clock_read_ = INT64_MAX;
    }

    std::int64_t rounds() const { return rounds_; }
    std::int64_t work() const { return work_; }
    void spend(std::int64_t work) { work_ += work; }

    bool begin_round() {
        if (rounds_ >= limits_.rounds || exhausted()) return false;
        ++rounds_;
        return true;
    }

    bool exhausted() {
        return work_ >= limits_.work || (work_ >= next_clock_read_ && out_of_time());
    }

private:
    using Clock = std::chrono::steady_clock;
    static constexpr std::int64_t kWorkBetweenClockReads = 1 << 16;
    static constexpr double kSecondsBetweenPolls = 0.05;

    bool out_of_time() {
        const double elapsed = std::chrono::duration<double>(Clock::now() - began_).count();
        if (limits_.poll && elapsed >= next_poll_) {
            next_poll_ = elapsed + kSecondsBetweenPolls;
            const RoundToNearest guard;
            limits_.poll();
        }
        if (elapsed >= limits_.seconds) return true;
        next_clock_read_ = work_ + kWorkBetweenClockReads;
        return false;
    }

    Limits limits_;
    Clock::time_point began_;
    std::int64_t rounds_ = 0, work_ = 0, next_clock_read_ = 0;
    double next_poll_ = kSecondsBetweenPolls;
};

}  // namespace gpuprop
