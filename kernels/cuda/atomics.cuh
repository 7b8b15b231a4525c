// Atomic maximum of floating-point numbers, which CUDA lacks. Returns the value before.
//
// Numbers with a clear sign bit order as signed integers, and above all others. Those with a set
// one order in reverse as unsigned integers. So -0.0 < 0.0, in whatever order they arrive.
#pragma once

#include "../rules.h"

namespace gpuprop {

GP_RULE double atomic_max(double* target, double value) {
    const long long bits = __double_as_longlong(value);
    if (bits >= 0) return __longlong_as_double(atomicMax((long long*)target, bits));
    return __longlong_as_double(
        (long long)atomicMin((unsigned long long*)target, (unsigned long long)bits));
}

GP_RULE float atomic_max(float* target, float value) {
    const int bits = __float_as_int(value);
    if (bits >= 0) return __int_as_float(atomicMax((int*)target, bits));
    return __int_as_float((int)atomicMin((unsigned*)target, (unsigned)bits));
}

}  // namespace gpuprop
