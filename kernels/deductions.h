// What follows from probing a binary at 0 and at 1, for the host compiler and NVRTC alike.
#pragma once

#include "rules.h"

namespace gpuprop {

// Bits of a probe's outcome. Mirrored in backends/interface.py.
constexpr int kZeroFails = 1, kOneFails = 2;
constexpr int kOverflows = 4;  // the GPU has no room for it

// A probe skips continuous steps below this share of the domain, as SCIP does.
constexpr double kProbingStride = 0.05;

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

// A literal's domain on the widened sides, and on the sides as given.
struct TwoDomains {
    Domain<double> widened, given;
};

GP_RULE TwoDomains negated(TwoDomains both) { return {negated(both.widened), negated(both.given)}; }

GP_RULE float gap_of(TwoDomains both) {
    const double minus_gap = sub_down(both.widened.own, both.given.own);
    return both.given.own > both.widened.own ? -float_down(minus_gap) : 0;
}

// Calls emit(Deduction) for all that one column's domains say: before the probe and on its sides.
template <class Emit>
GP_RULE void deduce(int probe, int column, Domain<double> base, TwoDomains zero, TwoDomains one,
                    Emit&& emit) {
    if (column == probe) return;
    const bool follows = zero.given.own == -zero.given.opposite &&
                         one.given.own == -one.given.opposite && zero.given.own != one.given.own;
    if (follows) {
        const float gap = larger(larger(gap_of(zero), gap_of(negated(zero))),
                                 larger(gap_of(one), gap_of(negated(one))));
        emit(Deduction{kAggregation, probe, 2 * column, gap, zero.given.own, one.given.own});
    }
    for (int literal = 2 * column; literal < 2 * column + 2; ++literal) {
        const double at_zero = zero.given.own, at_one = one.given.own;
        if (smaller(at_zero, at_one) > base.own)
            emit(Deduction{kBound, probe, literal, larger(gap_of(zero), gap_of(one)),
                           smaller(at_zero, at_one), 0});
        if (!follows && at_zero > at_one)
            emit(Deduction{kImpliedByZero, probe, literal, gap_of(zero), at_zero, 0});
        if (!follows && at_one > at_zero)
            emit(Deduction{kImpliedByOne, probe, literal, gap_of(one), at_one, 0});
        base = negated(base), zero = negated(zero), one = negated(one);
    }
}

GP_RULE bool is_implication(Deduction deduction) { return deduction.kind >= kImpliedByZero; }

}  // namespace gpuprop
