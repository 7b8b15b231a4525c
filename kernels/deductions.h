// What follows from probing a binary at 0 and at 1, for the host compiler and NVRTC alike.
#pragma once

#include "rules.h"

namespace gpuprop {

enum DeductionKind {
    kBound,          // literal >= value
    kAggregation,    // the literal's column equals `value` at probe = 0, and `other` at 1
    kImpliedByZero,  // probe = 0 implies literal >= value
    kImpliedByOne,   // probe = 1 implies literal >= value
};

// Mirrored by DEDUCTION in backends/interface.py.
struct Deduction {
    int kind, probe, literal;
    float gap;  // how much weaker a continuous bound is on the widened sides
    double value, other;
};

// Calls emit(Deduction) for all that one column's domains say: before the probe and on its sides.
template <class T, class Emit>
GP_RULE void deduce(int probe, int column, Domain<T> base, Domain<T> zero, Domain<T> one,
                    Emit&& emit) {
    if (column == probe) return;
    const bool follows =
        zero.own == -zero.opposite && one.own == -one.opposite && zero.own != one.own;
    if (follows) emit(Deduction{kAggregation, probe, 2 * column, 0, zero.own, one.own});
    for (int literal = 2 * column; literal < 2 * column + 2; ++literal) {
        const T both = smaller(zero.own, one.own);
        if (both > base.own) emit(Deduction{kBound, probe, literal, 0, both, 0});
        if (!follows && zero.own != one.own) {
            const int kind = zero.own > one.own ? kImpliedByZero : kImpliedByOne;
            emit(Deduction{kind, probe, literal, 0, larger(zero.own, one.own), 0});
        }
        base = negated(base), zero = negated(zero), one = negated(one);
    }
}

GP_RULE bool is_implication(Deduction deduction) { return deduction.kind >= kImpliedByZero; }

}  // namespace gpuprop
