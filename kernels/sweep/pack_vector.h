// Eight doubles in the compiler's vector types, with the primitives that rules.h needs:
// two registers under AVX2, and four of 128 bits (SSE2, NEON) on the portable path.
#pragma once

#if defined(__x86_64__)
#include <immintrin.h>
#endif

#include "simd.h"

namespace {

using gpuprop::Domain;
using gpuprop::kLanes;

#ifdef __AVX2__
constexpr int kWidth = 4;
#else
constexpr int kWidth = 2;
#endif
constexpr int kParts = kLanes / kWidth;

using Reals = double __attribute__((vector_size(8 * kWidth)));
using Flags = decltype(Reals{} < Reals{});
using Pair = double __attribute__((vector_size(16), may_alias));

#define GP_EACH_PART _Pragma("GCC unroll 4") for (int i = 0; i < kParts; ++i)
#define GP_PARTWISE(Type, expression)           \
    Type result;                                \
    GP_EACH_PART result.part[i] = (expression); \
    return result

#ifdef __AVX2__
constexpr Flags kLaneBits{1, 2, 4, 8};
GP_RULE Reals splat(double x) { return Reals{x, x, x, x}; }
GP_RULE unsigned sign_bits(Flags flags) { return _mm256_movemask_pd(Reals(flags)); }
GP_RULE Reals blend(Flags flags, Reals a, Reals b) { return _mm256_blendv_pd(b, a, Reals(flags)); }
GP_RULE Reals max_of(Reals a, Reals b) { return _mm256_max_pd(a, b); }
GP_RULE Reals min_of(Reals a, Reals b) { return _mm256_min_pd(a, b); }
GP_RULE Reals ceil_of(Reals a) { return _mm256_ceil_pd(a); }
GP_RULE Reals swap_lanes(Reals a, int distance) {
    return distance == 1 ? Reals{a[1], a[0], a[3], a[2]} : Reals{a[2], a[3], a[0], a[1]};
}
template <class PairAt> GP_RULE Domain<Reals> transposed(PairAt pair) {
    const Reals even = _mm256_set_m128d(pair(2), pair(0)), odd = _mm256_set_m128d(pair(3), pair(1));
    return {_mm256_unpacklo_pd(even, odd), _mm256_unpackhi_pd(even, odd)};
}
#else
constexpr Flags kLaneBits{1, 2};
GP_RULE Reals splat(double x) { return Reals{x, x}; }
GP_RULE unsigned sign_bits(Flags flags) { return unsigned((flags[0] & 1) | (flags[1] & 2)); }
GP_RULE Reals blend(Flags flags, Reals a, Reals b) {
    return Reals((flags & Flags(a)) | (~flags & Flags(b)));
}
GP_RULE Reals max_of(Reals a, Reals b) { return a > b ? a : b; }
GP_RULE Reals min_of(Reals a, Reals b) { return a < b ? a : b; }
GP_RULE Reals ceil_of(Reals a) { return Reals{__builtin_ceil(a[0]), __builtin_ceil(a[1])}; }
GP_RULE Reals swap_lanes(Reals a, int) { return Reals{a[1], a[0]}; }
template <class PairAt> GP_RULE Domain<Reals> transposed(PairAt pair) {
    const Pair a = pair(0), b = pair(1);
    return {Reals{a[0], b[0]}, Reals{a[1], b[1]}};
}
#endif

struct Mask {
    Flags part[kParts];
};

struct Pack {
    Reals part[kParts];
    Pack() = default;
    GP_RULE explicit Pack(double value) { GP_EACH_PART part[i] = splat(value); }
};

GP_RULE Mask mask_of(unsigned bits) {
    GP_PARTWISE(Mask, (kLaneBits << (i * kWidth) & std::int64_t(bits)) != 0);
}
GP_RULE unsigned bits_of(Mask mask) {
    unsigned bits = 0;
    GP_EACH_PART bits |= sign_bits(mask.part[i]) << (i * kWidth);
    return bits;
}
GP_RULE Mask operator&(Mask a, Mask b) { GP_PARTWISE(Mask, a.part[i] & b.part[i]); }
GP_RULE Mask operator|(Mask a, Mask b) { GP_PARTWISE(Mask, a.part[i] | b.part[i]); }

GP_RULE Pack operator+(Pack a, Pack b) { GP_PARTWISE(Pack, a.part[i] + b.part[i]); }
GP_RULE Pack operator*(Pack a, Pack b) { GP_PARTWISE(Pack, a.part[i] * b.part[i]); }
GP_RULE Pack operator/(Pack a, Pack b) { GP_PARTWISE(Pack, a.part[i] / b.part[i]); }
GP_RULE Pack operator-(Pack a) { GP_PARTWISE(Pack, -a.part[i]); }
GP_RULE Mask operator>(Pack a, Pack b) { GP_PARTWISE(Mask, a.part[i] > b.part[i]); }
GP_RULE Mask operator>=(Pack a, Pack b) { GP_PARTWISE(Mask, a.part[i] >= b.part[i]); }
GP_RULE Mask operator==(Pack a, Pack b) { GP_PARTWISE(Mask, a.part[i] == b.part[i]); }
GP_RULE Mask operator<(Pack a, Pack b) { return b > a; }

GP_RULE Pack choose(Mask mask, Pack a, Pack b) {
    GP_PARTWISE(Pack, blend(mask.part[i], a.part[i], b.part[i]));
}
GP_RULE Pack larger(Pack a, Pack b) { GP_PARTWISE(Pack, max_of(a.part[i], b.part[i])); }
GP_RULE Pack smaller(Pack a, Pack b) { GP_PARTWISE(Pack, min_of(a.part[i], b.part[i])); }
GP_RULE Pack magnitude(Pack a) { GP_PARTWISE(Pack, Reals(Flags(a.part[i]) & INT64_MAX)); }
GP_RULE Pack ceiling(Pack a) { GP_PARTWISE(Pack, ceil_of(a.part[i])); }

GP_RULE Pack load_pack(const double* from) {
    Pack result;
    GP_EACH_PART __builtin_memcpy(&result.part[i], from + i * kWidth, sizeof(Reals));
    return result;
}
GP_RULE void store_pack(double* to, Pack a) {
    GP_EACH_PART __builtin_memcpy(to + i * kWidth, &a.part[i], sizeof(Reals));
}

// Lane i of the result is lane i ^ kDistance.
template <int kDistance> GP_RULE Pack exchanged(Pack a) {
    GP_PARTWISE(Pack, kDistance < kWidth ? swap_lanes(a.part[i], kDistance)
                                         : a.part[i ^ (kDistance / kWidth)]);
}

// One 16-byte load a column, which beats two gather instructions.
GP_RULE Domain<Pack> gather(const double* box, const std::uint32_t* at) {
    Domain<Pack> result;
    GP_EACH_PART {
        const Domain<Reals> part = transposed([&](int lane) __attribute__((always_inline)) {
            return *reinterpret_cast<const Pair*>(box + at[i * kWidth + lane]);
        });
        result.own.part[i] = part.own;
        result.opposite.part[i] = part.opposite;
    }
    return result;
}

GP_RULE Domain<Pack> load_domains(const double* box) {
    constexpr std::uint32_t at[kLanes] = {0, 2, 4, 6, 8, 10, 12, 14};
    return gather(box, at);
}

GP_RULE void store_domains(double* box, Domain<Pack> domain) {
    Pair* pair = reinterpret_cast<Pair*>(box);
    GP_EACH_PART for (int lane = 0; lane < kWidth; ++lane)* pair++ =
        Pair{domain.own.part[i][lane], domain.opposite.part[i][lane]};
}

// Appends the `chosen` lanes as bounds of the literals at[lane] + odd[lane].
GP_RULE void append(gpuprop::Candidates& out, unsigned chosen, const std::uint32_t* at,
                    unsigned odd, Pack bound) {
    double bounds[kLanes];
    store_pack(bounds, bound);
    for (; chosen; chosen &= chosen - 1) {
        const int lane = __builtin_ctz(chosen);
        *out.literal++ = at[lane] + (odd >> lane & 1);
        *out.bound++ = bounds[lane];
    }
}

}  // namespace
