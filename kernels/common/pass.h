// One propagation, on given or widened sides (rules.h), and whether its integer bounds need a
// second pass on the widened ones.
#pragma once

#include "../rules.h"

namespace gpuprop {

// How a propagation has ended. `Outcome` of backends/interface.py has the same fields.
struct Ending {
    long long status, rounds;
    long long rounds_to_confirm;  // that a confirming pass should take; 0 if it needs none
};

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

    Ending ending(Status status, long long rounds) const {
        const bool in_doubt = unconfirmed || (moved_continuous && status == kInfeasible);
        return {status, rounds, sides == kMixed && in_doubt ? larger(integer_rounds, 1LL) : 0};
    }

    Sides sides;
    bool moved_continuous = false, unconfirmed = false;
    long long integer_rounds = 0;  // no integer bound has moved after so many
};

}  // namespace gpuprop
