// Eight doubles, for the instruction set that is being compiled.
#pragma once

#ifdef __AVX512F__
#include "pack_avx512.h"
#else
#include "pack_vector.h"
#endif

namespace gpuprop {
namespace {

// Hardware prefetchers stop at each page, and on some server cores that leaves a stream waiting.
constexpr int kBytesAhead = 2048;

GP_RULE void fetch_ahead(const void* stream) {
    __builtin_prefetch(static_cast<const char*>(stream) + kBytesAhead);
}

GP_RULE Tolerances<Pack> packed(Tolerances<double> tolerances) {
    return {Pack(tolerances.feasibility), Pack(tolerances.step)};
}

// Bit i is flags[index_of(i)].
template <class IndexOf> GP_RULE unsigned bits_at(const bool* flags, IndexOf index_of) {
    unsigned bits = 0;
#pragma GCC unroll 8
    for (int lane = kLanes - 1; lane >= 0; --lane) bits = 2 * bits + flags[index_of(lane)];
    return bits;
}

}  // namespace
}  // namespace gpuprop
