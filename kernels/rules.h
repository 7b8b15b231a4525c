// The arithmetic of one row and one bound, for the host compiler and NVRTC alike.
//
// Symmetry. Column j has two literals: 2j stands for x_j and 2j + 1 for -x_j. A box holds one
// lower bound per literal, that is l_j and -u_j. Each finite side of a row is then a half-row
//
//     sum_k weight_k * literal_k <= side,    weight_k > 0,
//
// and every deduction raises a lower bound.
//
// Soundness. Every sum, product and quotient here is a lower bound of the exact value, because
// it rounds down: by intrinsics on the device, and under a `RoundDown` guard on the host. The
// round-off of an activity thus weakens a candidate and never sharpens it, whatever the size of
// the terms, and data that needs no rounding gives exact bounds.
//
// Decimals. That is sound for the doubles given, but people write decimals, and round their sides.
// So integer bounds and infeasibility are decided on sides that are widened by a margin.
//
// T is double, float, or a SIMD pack that brings its own primitives.
#pragma once

#ifdef __CUDACC__
#define GP_RULE __device__ __forceinline__
#else
#define GP_RULE __attribute__((always_inline)) inline
#endif

namespace gpuprop {

constexpr double kInfinite = 1e20;    // magnitudes from here on are infinite
constexpr double kHuge = 1e15;        // candidates from here on are ignored
constexpr double kResolution = 1e-9;  // relative differences below this are not acted on
constexpr double kWide = 1e6;         // a term this wide can hide a step in its round-off

constexpr double kSideError = 1e-8;     // the relative error of a side with nine digits
constexpr double kTermError = 0x1p-50;  // and of a term whose factors were decimals

enum Status { kConverged, kInfeasible, kLimit };

// Which sides a propagation uses. scip_gpuprop/backends/decimals.py puts the three together.
enum Sides {
    kMixed,           // as given for continuous bounds, widened for the rest
    kWidened,         // widened for everything
    kContinuousOnly,  // as given; integer bounds stay, and nothing is refuted
};

// Primitives

#ifdef __CUDACC__
GP_RULE double infinity() { return __longlong_as_double(0x7ff0000000000000LL); }
GP_RULE double add_down(double a, double b) { return __dadd_rd(a, b); }
GP_RULE double mul_down(double a, double b) { return __dmul_rd(a, b); }
GP_RULE double div_down(double a, double b) { return __ddiv_rd(a, b); }
// CuPy compiles with -ftz=true, and flushing a small negative float to zero would round it up.
constexpr float kLeastNormal = 1.17549435e-38f;
GP_RULE float unflushed(float result, bool is_zero) {
    return result == 0 && !is_zero ? -kLeastNormal : result;
}
GP_RULE float add_down(float a, float b) { return unflushed(__fadd_rd(a, b), a == -b); }
GP_RULE float mul_down(float a, float b) { return unflushed(__fmul_rd(a, b), a == 0 || b == 0); }
GP_RULE float float_down(double a) { return unflushed(__double2float_rd(a), a == 0); }
GP_RULE double ceiling(double a) { return ceil(a); }
GP_RULE float ceiling(float a) { return ceilf(a); }
GP_RULE double magnitude(double a) { return fabs(a); }
GP_RULE float magnitude(float a) { return fabsf(a); }
GP_RULE float div_down(float a, float b) {
#ifdef GP_FAST_MATH
    if (b >= kLeastNormal) {  // __fdividef is then within 2 ulp
        const float quotient = unflushed(__fdividef(a, b), a == 0);
        return mul_down(quotient, quotient < 0 ? 1.000001f : 0.999999f);
    }
#endif
    return unflushed(__fdiv_rd(a, b), a == 0);
}
#else
GP_RULE double infinity() { return __builtin_inf(); }
template <class T> GP_RULE T add_down(T a, T b) { return a + b; }
template <class T> GP_RULE T mul_down(T a, T b) { return a * b; }
template <class T> GP_RULE T div_down(T a, T b) { return a / b; }
GP_RULE float float_down(double a) { return float(a); }
GP_RULE double ceiling(double a) { return __builtin_ceil(a); }
GP_RULE double magnitude(double a) { return __builtin_fabs(a); }
#endif

template <class T> GP_RULE T choose(bool condition, T a, T b) { return condition ? a : b; }
template <class T> GP_RULE T larger(T a, T b) { return choose(a > b, a, b); }
template <class T> GP_RULE T smaller(T a, T b) { return choose(a < b, a, b); }
template <class T> GP_RULE T sub_down(T a, T b) { return add_down(a, -b); }
GP_RULE bool is_whole(double a) { return a == ceiling(a); }

// Weights

template <class T> GP_RULE T times(T weight, T bound) { return mul_down(weight, bound); }
template <class T> GP_RULE T over(T excess, T weight) { return div_down(excess, weight); }

// A weight that T cannot hold, given by its two neighbours.
template <class T> struct Bracket {
    T low, high;
};

template <class T> GP_RULE T times(Bracket<T> weight, T bound) {
    return mul_down(bound < 0 ? weight.high : weight.low, bound);
}
template <class T> GP_RULE T over(T excess, Bracket<T> weight) {
    return div_down(excess, excess < 0 ? weight.low : weight.high);
}

// Bounds

// A literal lies in [own, -opposite].
template <class T> struct Domain {
    T own, opposite;
};

template <class T> GP_RULE Domain<T> negated(Domain<T> domain) {
    return {domain.opposite, domain.own};
}

template <class T> struct Tolerances {
    T feasibility;
    T step;  // the least relative improvement of a continuous bound
};

template <class T, class Flag> GP_RULE T rounded(T bound, Flag integer, Tolerances<T> tolerances) {
    // ceiling(bound - feasibility), without the round-off that the subtraction has for large bounds
    const T above = ceiling(bound), below = sub_down(above, T(1));
    const auto is_past_below = sub_down(bound, below) > tolerances.feasibility;
    return choose(integer, choose(is_past_below, above, below), bound);
}

// A bound as the caller gave it, made ready for propagation.
template <class T, class Flag> GP_RULE T admitted(T bound, Flag integer, Tolerances<T> tolerances) {
    return choose(bound > T(-kInfinite), rounded(bound, integer, tolerances), T(-infinity()));
}

// How far a bound may pass its opposite before the domain counts as empty.
template <class T> GP_RULE T leeway(T bound, Tolerances<T> tolerances) {
    return larger(tolerances.feasibility, T(kResolution) * magnitude(bound));
}

template <class T> GP_RULE auto is_empty(Domain<T> domain, Tolerances<T> tolerances) {
    return (add_down(domain.own, domain.opposite) > leeway(domain.own, tolerances)) |
           (larger(domain.own, domain.opposite) >= T(kInfinite));
}

// Bounds that cross meet at the opposite one.
template <class T> GP_RULE Domain<T> met(Domain<T> domain) {
    return {smaller(domain.own, -domain.opposite), domain.opposite};
}

// Rounding down turns x - x into -0.0, which nobody wants to read.
template <class T> GP_RULE T unsigned_zero(T bound) { return choose(bound == T(0), T(0), bound); }

// Activities

// The minimum activity of a half-row, with its most negative term kept out of the sum.
//
// This counts infinite terms as far as the count matters. With none, both parts are finite. With
// one, it is `least`, and `rest` is the finite residual of its variable. With more, `rest` is
// infinite too. The same split keeps a huge finite term from swamping its own residual.
template <class T> struct Activity {
    T rest, least;
};

template <class T> GP_RULE Activity<T> no_activity() { return {T(0), T(0)}; }

template <class T> GP_RULE Activity<T> plus(Activity<T> activity, T term) {
    return {add_down(activity.rest, larger(activity.least, term)), smaller(activity.least, term)};
}

template <class T> GP_RULE Activity<T> merged(Activity<T> a, Activity<T> b) {
    return plus(Activity<T>{add_down(a.rest, b.rest), a.least}, b.least);
}

// activity - side: positive when the half-row is violated.
template <class T> GP_RULE T violation(Activity<T> activity, T side) {
    return sub_down(add_down(activity.rest, activity.least), side);
}

// The activity of all terms but `term`, less the side.
template <class T> GP_RULE T excess(Activity<T> activity, T term, T side) {
    const T others = add_down(sub_down(activity.rest, term), activity.least);
    return sub_down(choose(term == activity.least, activity.rest, others), side);
}

// An entry can be tightened only if weight * (upper - lower) exceeds this. That is the slack, but
// for a wide term, whose round-off may hide a step.
template <class T> GP_RULE T narrowest_to_tighten(T slack) {
    return smaller(slack, larger(T(kWide), T(0.5) * slack));
}

// Whether any entry can be tightened, where `widest` is the largest weight * (upper - lower).
template <class T> GP_RULE auto may_tighten(Activity<T> activity, T widest, T side) {
    const T slack = smaller(-violation(activity, side), T(kInfinite));
    return (widest > narrowest_to_tighten(slack)) & (activity.rest > T(-infinity()));
}

// Margins

template <class T> GP_RULE T margin_of(T side) {
    return -mul_down(T(-kSideError), larger(T(1), magnitude(side)));
}

// Where large terms cancel, their error outweighs the side's. `term` is left out of the activity.
template <class T> GP_RULE T with_term_error(T margin, Activity<T> activity, T term) {
    const T error = -mul_down(T(kTermError), activity.least);
    return choose(term == activity.least, margin, larger(margin, error));
}

// What to take off an excess before it bounds an integer, or off a violation.
template <class T> GP_RULE T integer_margin(Sides sides, T margin) {
    return sides == kContinuousOnly ? T(infinity()) : margin;
}

template <class T, class Flag>
GP_RULE T widened(T excess, Sides sides, T margin, Activity<T> activity, T term, Flag integer) {
    const T whole = with_term_error(margin, activity, term);
    return sub_down(
        excess, choose(integer, integer_margin(sides, whole), sides == kWidened ? whole : T(0)));
}

template <class T> GP_RULE T sure_violation(Activity<T> activity, T side, Sides sides, T margin) {
    return sub_down(violation(activity, side),
                    integer_margin(sides, with_term_error(margin, activity, T(0))));
}

// Deductions

// The new bound of the opposite literal: weight * literal <= -excess. It stops at the literal's
// own bound; whether the half-row is then violated beyond tolerance is for `refutes` to say.
template <class T, class Weight, class Flag>
GP_RULE T candidate(T excess, Weight weight, Domain<T> domain, Flag integer,
                    Tolerances<T> tolerances) {
    return smaller(rounded(over(excess, weight), integer, tolerances), -domain.own);
}

template <class T, class Flag>
GP_RULE auto improves(T bound, T old, Flag integer, Tolerances<T> tolerances) {
    const T step = choose(integer, T(0), tolerances.step * larger(T(1), magnitude(bound)));
    return (bound > old + step) & (magnitude(bound) < T(kHuge));
}

// SCIP's rule for a continuous bound: a step must cover this share of the domain.
GP_RULE bool is_long_stride(double bound, Domain<double> domain, double stride) {
    if (domain.own == -infinity() || (domain.own < 0 && bound >= 0)) return true;
    const double width = sub_down(-domain.opposite, domain.own);
    return sub_down(bound, domain.own) >
           mul_down(stride, larger(smaller(width, magnitude(domain.own)), 1e-3));
}

// The bound that a half-row gives to the opposite of a continuous literal, on its side as given.
GP_RULE double bound_as_given(Activity<double> activity, double side, double weight,
                              Domain<double> domain) {
    const double beyond = excess(activity, times(weight, domain.own), side);
    const double bound = candidate(beyond, weight, domain, false, Tolerances<double>{0, 0});
    return magnitude(bound) < kHuge ? larger(bound, domain.opposite) : domain.opposite;
}

template <class T> GP_RULE auto is_violated(T violation, T side, Tolerances<T> tolerances) {
    return violation > tolerances.feasibility * larger(T(1), magnitude(side));
}

// A half-row proves infeasibility if it is violated beyond the tolerance, and by so much that
// the bounds of one of its entries cross beyond theirs.
template <class T, class Weight>
GP_RULE auto refutes(T violation, T side, Weight weight, T own, Tolerances<T> tolerances) {
    return is_violated(violation, side, tolerances) &
           (violation > times(weight, leeway(own, tolerances)));
}

}  // namespace gpuprop
