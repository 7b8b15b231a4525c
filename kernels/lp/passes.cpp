// Compiled once per instruction set, with GP_PASSES naming the table to define. Everything here is
// inlined or has internal linkage, so that the linker cannot mix the builds up.
#include "passes.h"

#include <cstdint>
#include <utility>

#include "steps.h"

namespace gpuprop::lp {
namespace {

#if defined(__AVX512F__)
constexpr int kLanes = 16;
#elif defined(__AVX2__)
constexpr int kLanes = 8;
#else
constexpr int kLanes = 4;
#endif

using Pack = float __attribute__((vector_size(4 * kLanes)));
constexpr int kPacksPerSlice = kSlice / kLanes, kPacksPerWarp = kPartialSums / kLanes;

// Plain loads, since the gather instructions are slower on AMD's processors and on patched Intel
// ones. Two indices come with one load.
template <std::size_t... kLane>
GP_RULE Pack gathered(const float* vector, const int* index, std::index_sequence<kLane...>) {
    std::uint64_t pairs[kLanes / 2];
    for (int i = 0; i < kLanes / 2; ++i) __builtin_memcpy(pairs + i, index + 2 * i, 8);
    return Pack{vector[std::uint32_t(pairs[kLane / 2] >> 32 * (kLane % 2))]...};
}

template <class Pass> GP_RULE void add_slice(const Pass& pass, long long at, Pack* sums) {
#pragma GCC unroll 4
    for (int i = 0; i < kPacksPerSlice; ++i, at += kLanes)
        sums[i] = plus_entry<Pass>(
            sums[i], load<Pack>(pass.own.value + at),
            gathered(pass.vector, pass.own.index + at, std::make_index_sequence<kLanes>()));
}

// In the order of a warp's shuffles.
GP_RULE float folded(Pack* sums) {
#pragma GCC unroll 4
    for (int half = kPacksPerWarp / 2; half; half /= 2)
        for (int i = 0; i < half; ++i) sums[i] += sums[i + half];
    using Four = float __attribute__((vector_size(16)));
    Four parts[kLanes / 4];
    __builtin_memcpy(parts, sums, sizeof parts);
#pragma GCC unroll 4
    for (int half = kLanes / 8; half; half /= 2)
        for (int i = 0; i < half; ++i) parts[i] += parts[i + half];
    return (parts[0][0] + parts[0][2]) + (parts[0][1] + parts[0][3]);
}

template <class Pass> GP_RULE float segment_sum(const Pass& pass, long long at, long long end) {
    Pack sums[kPacksPerWarp] = {};
    for (; at + kPartialSums <= end; at += kPartialSums) {
        add_slice(pass, at, sums);
        add_slice(pass, at + kSlice, sums + kPacksPerSlice);
    }
    if (at < end) add_slice(pass, at, sums);
    return folded(sums);
}

template <class Pass> GP_RULE float long_sum(const Pass& pass, int line) {
    const long long* const start = pass.own.start_of_long(line);
    if (start[1] - start[0] <= kSegment) return segment_sum(pass, start[0], start[1]);
    float parts[kPartialSums] = {};
    for (long long at = start[0], k = 0; at < start[1]; at += kSegment, ++k)
        parts[k % kPartialSums] += segment_sum(pass, at, least(at + kSegment, start[1]));
    Pack sums[kPacksPerWarp];
    __builtin_memcpy(sums, parts, sizeof sums);
    return folded(sums);
}

template <class Pass> void run(const Pass given, int first, int last) {
    const Pass pass = given;  // a local, which no store can change
    int line = first;
    for (; line < last && line < pass.own.short_lines; line += kSlice) {
        Pack sums[kPacksPerSlice] = {};
        const long long* const start = pass.own.start + unsigned(line) / kSlice;
        for (long long at = start[0]; at < start[1]; at += kSlice) add_slice(pass, at, sums);
#pragma GCC unroll 4
        for (int i = 0; i < kPacksPerSlice; ++i) pass.finish(line + i * kLanes, sums[i]);
    }
    for (; line < last; line += kLanes) {
        float sums[kLanes];
        for (int i = 0; i < kLanes; ++i) sums[i] = long_sum(pass, line + i);
        pass.finish(line, load<Pack>(sums));
    }
}

void step(const View& view, bool is_primal, bool is_last, float pull, int first, int last) {
    if (is_primal && is_last) run(primal_step<true>(view, pull), first, last);
    else if (is_primal) run(primal_step<false>(view, pull), first, last);
    else if (is_last) run(dual_step<true>(view, pull), first, last);
    else run(dual_step<false>(view, pull), first, last);
}

void product(const Lines& own, const Lines& other, int first, int last) {
    run(Product{own, other.stepped}, first, last);
}

void step_size(const Lines& own, const Lines& other, int first, int last) {
    run(StepSize{own, other.weight}, first, last);
}

void restart(const Lines& given, Reweighting change, int first, int last) {
    const Lines own = given;
    for (int line = first; line < last; line += kLanes) restart_at<Pack>(own, line, change);
}

template <bool kIsPrimal> void tally_chunk(const Lines& own, int chunk) {
    const int first = chunk * own.chunk, last = least(first + own.chunk, own.count);
    Pack sums[kPacksPerWarp][kTerms] = {};
    for (int line = first; line < last; line += kPartialSums)
        for (int i = 0; i < kPacksPerWarp; ++i)
            add_terms<kIsPrimal>(own, line + i * kLanes, sums[i]);
    for (int term = 0; term < kTerms; ++term) {
        Pack parts[kPacksPerWarp];
        for (int i = 0; i < kPacksPerWarp; ++i) parts[i] = sums[i][term];
        own.tallies[chunk * kTerms + term] = folded(parts);
    }
}

void tally(const Lines& own, bool is_primal, int first, int last) {
    for (int chunk = first; chunk < last; ++chunk)
        is_primal ? tally_chunk<true>(own, chunk) : tally_chunk<false>(own, chunk);
}

}  // namespace

const Passes GP_PASSES{step, product, step_size, restart, tally};

}  // namespace gpuprop::lp
