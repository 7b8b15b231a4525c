// Bounds by literal, to and from the caller's lower and upper arrays.
#pragma once

#include "../rules.h"

namespace gpuprop {

struct Bounds {
    const double *lower, *upper;
};

struct BoundsOut {
    double *lower, *upper;
};

GP_RULE Domain<double> domain_of(const double* box, int literal) {
    return {box[literal], box[literal ^ 1]};
}

// Returns false if a domain is empty.
inline bool load_box(Bounds bounds, const bool* integer, int columns, Tolerances<double> tolerances,
                     double* box) {
    bool feasible = true;
    for (int j = 0; j < columns; ++j) {
        Domain<double> domain{bounds.lower[j], -bounds.upper[j]};
        if (domain.own != 0 || domain.opposite != -1) {  // most are binary, and ready as they are
            domain = {admitted(domain.own, integer[j], tolerances),
                      admitted(domain.opposite, integer[j], tolerances)};
            if (is_empty(domain, tolerances)) feasible = false;
            else domain = met(domain);
        }
        box[2 * j] = domain.own;
        box[2 * j + 1] = domain.opposite;
    }
    return feasible;
}

inline void store_box(const double* box, int columns, BoundsOut out) {
    for (int j = 0; j < columns; ++j) {
        out.lower[j] = unsigned_zero(box[2 * j]);
        out.upper[j] = unsigned_zero(-box[2 * j + 1]);
    }
}

}  // namespace gpuprop
