// Scoped control of the calling thread's rounding mode, which rules.h rests on.
#pragma once

#if defined(__x86_64__)
#include <xmmintrin.h>
#else
#include <cfenv>
#endif

namespace gpuprop {

// Also turns flush-to-zero off, which some libraries leave on for the whole process.
//
// Compilers may move arithmetic on registers across a change of mode. The barriers pin loads and
// stores, so the arithmetic under a guard must start from memory and end there.
template <bool kDown> class Rounding {
public:
#if defined(__x86_64__)
    Rounding() : saved_(_mm_getcsr()) { set(_MM_MASK_MASK | (kDown ? _MM_ROUND_DOWN : 0)); }
    ~Rounding() { set(saved_); }
#else
    Rounding() {
        std::fegetenv(&saved_);
        std::fesetenv(FE_DFL_ENV);
        std::fesetround(kDown ? FE_DOWNWARD : FE_TONEAREST);
    }
    ~Rounding() { std::fesetenv(&saved_); }
#endif
    Rounding(const Rounding&) = delete;
    Rounding& operator=(const Rounding&) = delete;

private:
#if defined(__x86_64__)
    static void set(unsigned control) { asm volatile("ldmxcsr %0" : : "m"(control) : "memory"); }
    unsigned saved_;
#else
    std::fenv_t saved_;
#endif
};

using RoundDown = Rounding<true>;
using RoundToNearest = Rounding<false>;  // for calls out to Python and SCIP

}  // namespace gpuprop
