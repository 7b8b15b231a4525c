// The steps of the primal-dual hybrid gradient method, with reflection and Halpern's anchor (Lu and
// Yang, "Restarted Halpern PDHG for linear programming"), for the host compiler and NVRTC alike.
//
// T is float, for one line, or a SIMD pack of neighbouring lines. Each operation is rounded on its
// own and each sum has a fixed order, so all instruction sets and the GPU give the same bits.
#pragma once

#include "view.h"

namespace gpuprop::lp {

#ifdef __CUDACC__
template <class T> GP_RULE T load(const float* at) { return *at; }
GP_RULE void store(float* at, float value) { *at = value; }
#else
template <class T> GP_RULE T load(const float* at) {
    T value;
    __builtin_memcpy(&value, at, sizeof value);
    return value;
}
template <class T> GP_RULE void store(float* at, T value) {
    __builtin_memcpy(at, &value, sizeof value);
}
#endif

template <class T> GP_RULE T all(float value) { return T{} + value; }
template <class T> GP_RULE T most(T a, T b) { return a > b ? a : b; }
template <class T> GP_RULE T least(T a, T b) { return a < b ? a : b; }
template <class T> GP_RULE T size_of(T a) { return most(a, -a); }
template <class T> GP_RULE T clamped(T a, T lower, T upper) { return least(most(a, lower), upper); }

constexpr float kFar = 1e18f;    // larger bounds and sides are infinite
constexpr float kTiny = 1e-18f;  // smaller values are zero, since subnormal numbers are slow

// A pass sums each line times `vector`, and then calls `finish` with that sum.

template <bool kIsPrimal, bool kIsLast> struct Step {
    static constexpr bool kTakesSizes = false;
    Lines own;
    const float* vector;
    float pull;  // towards the anchor

    template <class T> GP_RULE void finish(int line, T sum) const {
        const T now = load<T>(own.current + line), step = load<T>(own.step + line);
        const T lower = load<T>(own.lower + line), upper = load<T>(own.upper + line);
        T next;
        if constexpr (kIsPrimal)
            next = clamped(now - step * (load<T>(own.cost + line) - sum), lower, upper);
        else next = clamped(T{}, now + step * (lower - sum), now + step * (upper - sum));
        const T beyond = next + (next - now);
        store(own.current + line, beyond + pull * (load<T>(own.anchor + line) - beyond));
        if (kIsPrimal || kIsLast) store(own.reflected + line, beyond);
        if (kIsLast) store(own.stepped + line, next);
    }
};

template <bool kIsLast> GP_RULE Step<true, kIsLast> primal_step(const View& view, float pull) {
    return {view.columns, view.rows.current, pull};
}
template <bool kIsLast> GP_RULE Step<false, kIsLast> dual_step(const View& view, float pull) {
    return {view.rows, view.columns.reflected, pull};
}

struct Product {
    static constexpr bool kTakesSizes = false;
    Lines own;
    const float* vector;

    template <class T> GP_RULE void finish(int line, T sum) const {
        store(own.product + line, sum);
    }
};

// Pock and Chambolle's diagonal steps. By Schur's test they converge for any positive weights.
struct StepSize {
    static constexpr bool kTakesSizes = true;
    Lines own;
    const float* vector;

    template <class T> GP_RULE void finish(int line, T sum) const {
        store(own.step + line, 0.998f * load<T>(own.weight + line) / most(sum, all<T>(1e-12f)));
    }
};

template <class Pass, class T> GP_RULE T plus_entry(T sum, T value, T factor) {
    return sum + (Pass::kTakesSizes ? size_of(value) : value) * factor;
}

template <class T> GP_RULE void restart_at(const Lines& own, int line, Reweighting change) {
    const T stepped = load<T>(own.stepped + line);
    const T value = size_of(stepped) < all<T>(kTiny) ? T{} : stepped;
    const T distance = size_of(value - load<T>(own.anchor + line));
    const T weight = change.keep * load<T>(own.weight + line) + change.gain * distance;
    store(own.weight + line, clamped(weight, all<T>(change.least), all<T>(change.most)));
    store(own.stepped + line, value), store(own.anchor + line, value);
    store(own.current + line, value);
}

// What a check sums over the lines. ``Tally`` in view.py says what each is.
enum Term { kMove, kDistance, kTravel, kMass, kViolation, kPrimalValue, kDualValue, kEstimate };

template <bool kIsPrimal, class T> GP_RULE void add_terms(const Lines& own, int line, T* sums) {
    const T value = load<T>(own.stepped + line), product = load<T>(own.product + line);
    const T lower = load<T>(own.lower + line), upper = load<T>(own.upper + line);
    const T move = load<T>(own.reflected + line) - value, weight = load<T>(own.weight + line);
    const T distance = size_of(value - load<T>(own.anchor + line));
    const T metric = 1.0f / load<T>(own.step + line);
    sums[kMove] += metric * move * move;
    sums[kDistance] += metric * distance * distance;
    sums[kTravel] += metric * distance * weight;
    sums[kMass] += metric * weight * weight;
    if constexpr (kIsPrimal) {
        const T cost = load<T>(own.cost + line), reduced = cost - product;
        const T end = reduced > T{} ? lower : upper;
        // A bound that is far from the point says little about the objective.
        const auto is_near = size_of(end - value) <= size_of(value);
        sums[kViolation] += is_near ? T{} : reduced * reduced;
        sums[kPrimalValue] += cost * value;
        sums[kDualValue] += reduced * (is_near ? end : T{});
        sums[kEstimate] += reduced * (size_of(end) < all<T>(kFar) ? end : T{});
    } else {
        const T violation = product - clamped(product, lower, upper);
        const T side = value > T{} ? lower : upper;
        const T term = value * (size_of(side) < all<T>(kFar) ? side : T{});
        sums[kViolation] += violation * violation;
        sums[kDualValue] += term;
        sums[kEstimate] += term;
    }
}

}  // namespace gpuprop::lp
