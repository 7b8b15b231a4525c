// When a node propagator pauses: after a trial of calls in which too few found anything.
#pragma once

#include <algorithm>
#include <cstdint>

namespace gpuprop::scip {

class Backoff {
public:
    Backoff() = default;  // never pauses

    // Resuming costs a pass over the variables, so a pause must be worth that.
    Backoff(std::int64_t first_pause, int variables)
        : shortest_pause_(4 * kTrialCalls + variables), calls_to_skip_(first_pause) {}

    bool skips() { return calls_to_skip_ > 0 && calls_to_skip_--; }

    // Counts a call. Returns whether a pause begins.
    bool note(bool has_found) {
        successes_ += has_found;
        if (shortest_pause_ == 0 || ++calls_ < kTrialCalls) return false;
        const bool pauses = successes_ < kTrialSuccesses;
        pause_ = pauses ? std::max(4 * pause_, shortest_pause_) : pause_ / 4;
        calls_to_skip_ = pauses ? pause_ : 0;
        calls_ = successes_ = 0;
        return pauses;
    }

private:
    static constexpr int kTrialCalls = 100, kTrialSuccesses = 10;

    std::int64_t shortest_pause_ = 0, calls_to_skip_ = 0, pause_ = 0, calls_ = 0, successes_ = 0;
};

}  // namespace gpuprop::scip
