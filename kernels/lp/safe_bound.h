// A dual bound from any multipliers (Neumaier and Shcherbina, "Safe bounds in linear and
// mixed-integer programming"). With multipliers y of the right signs, each solution has
//
//     cost . x >= y . sides + (cost - A'y) . x,
//
// and the last term is at least its minimum activity over the box. All of it is rounded down.
#pragma once

#include "../common/box.h"
#include "../common/groups.h"

namespace gpuprop::lp {

struct SafeBound {
    double value;      // holds on the widened sides of rules.h
    double tolerance;  // what it loses if each row may be violated by max(1, |side|) more
};

// Zeroes each multiplier that lacks its side. A positive one is for the left side.
// `reduced` gets the reduced costs, each rounded towards zero.
SafeBound safe_bound(const Matrix& matrix, Bounds box, const double* cost, double* multipliers,
                     double* reduced);

// A reduced cost that points to a far or infinite bound ruins the bound, however small it is.
class Repair {
public:
    Repair(const Matrix& matrix, const bool* is_wide);  // by column

    // Moves the multipliers until none of these literals of wide columns has a negative reduced
    // cost, or for so many passes. Returns the entries visited.
    std::int64_t run(Span<int> literals, const double* cost, double* multipliers, int passes) const;

private:
    struct Entry {
        int row;
        double value;
    };

    bool repair(int literal, double cost, double* multipliers, bool overshoots) const;

    const Matrix matrix_;
    Groups<Entry> entries_;  // by column
};

}  // namespace gpuprop::lp
