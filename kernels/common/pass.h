// One propagation on one kind of sides, and whether its integer decisions need confirming.
#pragma once

#include "../rules.h"

namespace gpuprop {

// Added to a Status, times the rounds that a confirming pass should need. Mirrored in
// backends/interface.py.
constexpr int kUnconfirmed = 8;

// Under kMixed a continuous bound carries no margin, so a later row that uses it for an integer
// bound or for infeasibility may be wrong about the data as it was written.
struct Pass {
    enum Deduced { kContinuous = 1, kInteger = 2, kFromContinuous = 4 };

    // Deductions that were made together, and so do not rest on each other.
    void note(unsigned deduced) {
        unconfirmed |= moved_continuous && (deduced & kFromContinuous);
        moved_continuous |= deduced & kContinuous;
    }

    bool may_come_in_doubt() const { return sides == kMixed && moved_continuous && !unconfirmed; }

    int code(Status status) const {
        const bool in_doubt = unconfirmed || (moved_continuous && status == kInfeasible);
        const int rounds = int(smaller(larger(integer_rounds, 1LL), 1LL << 24));
        return status + (sides == kMixed && in_doubt ? kUnconfirmed * rounds : 0);
    }

    Sides sides;
    bool moved_continuous = false, unconfirmed = false;
    long long integer_rounds = 0;  // no integer bound has moved after so many
};

}  // namespace gpuprop
