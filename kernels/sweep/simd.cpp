// Compiled once per instruction set, with GP_KERNELS naming the table to define. Everything else
// here is inlined or has internal linkage, so that the linker cannot mix the builds up.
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

// A packet's entries as seen by half 0 of their rows; half 1 has the opposite literals.
struct Entries {
    Pack weight;
    Domain<Pack> domain;
};

template <bool kWeighted>
GP_RULE Entries entries_of(const Packet& packet, const Lanes* weight, const double* box) {
    const Domain<Pack> column = gather(box, packet.at);
    const Mask negative = mask_of(packet.negative);
    return {kWeighted ? load_pack(weight->lane) : Pack(1),
            {choose(negative, column.opposite, column.own),
             choose(negative, column.own, column.opposite)}};
}

template <bool kWeighted> GP_RULE Pack term_of(Pack weight, Pack bound) {
    return kWeighted ? times(weight, bound) : bound;
}

// What a pass over a unit's entries yields for each lane.
template <int kHalves> struct Sums {
    Activity<Pack> activity[kHalves];
    Pack minus_widest;

    template <int kDistance> GP_RULE void merge_lanes() {
        for (Activity<Pack>& own : activity)
            own = merged(own, {exchanged<kDistance>(own.rest), exchanged<kDistance>(own.least)});
        minus_widest = smaller(minus_widest, exchanged<kDistance>(minus_widest));
    }
};

template <int kHalves, bool kWeighted>
GP_RULE Sums<kHalves> sum_up(const Unit& unit, const Packet* packets, const Lanes* weights,
                             const double* box) {
    Sums<kHalves> sums;
    for (Activity<Pack>& activity : sums.activity) activity = no_activity<Pack>();
    sums.minus_widest = Pack(0);
    for (std::uint32_t k = 0; k < unit.packets; ++k) {
        fetch_ahead(packets + k);
        if (kWeighted) fetch_ahead(weights + k);
        const Entries entries = entries_of<kWeighted>(packets[k], weights + k, box);
        const Pack term[2] = {term_of<kWeighted>(entries.weight, entries.domain.own),
                              term_of<kWeighted>(entries.weight, entries.domain.opposite)};
        for (int half = 0; half < kHalves; ++half)
            sums.activity[half] = plus(sums.activity[half], term[half]);
        sums.minus_widest = smaller(sums.minus_widest, add_down(term[0], term[1]));
    }
    if (unit.is_long) {
        sums.template merge_lanes<1>();
        sums.template merge_lanes<2>();
        sums.template merge_lanes<4>();
    }
    return sums;
}

template <bool kWeighted>
__attribute__((noinline)) bool is_refuted(const SimdView& view, const Unit& unit, int half,
                                          const double* violated_by) {
    const Tolerances<Pack> tolerances{Pack(view.tolerances.feasibility),
                                      Pack(view.tolerances.step)};
    const Lanes* sides = view.numbers + unit.numbers;
    const Lanes* weights = sides + 1 + unit.two_sided;
    for (std::uint32_t k = 0; k < unit.packets; ++k) {
        const Packet& packet = view.packets[unit.packet + k];
        const Entries entries = entries_of<kWeighted>(packet, weights + k, view.box);
        const Pack own = half ? entries.domain.opposite : entries.domain.own;
        if (bits_of(refutes(load_pack(violated_by), load_pack(sides[half].lane), entries.weight,
                            own, tolerances)))
            return true;
    }
    return false;
}

template <int kHalves, bool kWeighted>
GP_RULE bool scan_unit(const SimdView& view, const Unit& unit, const Tolerances<Pack>& tolerances,
                       Candidates& out) {
    const Packet* packets = view.packets + unit.packet;
    const Lanes* sides = view.numbers + unit.numbers;
    const Lanes* weights = sides + kHalves;
    const double* box = view.box;
    for (int half = 0; half < kHalves; ++half) fetch_ahead(sides + half);
    const Sums<kHalves> sums = sum_up<kHalves, kWeighted>(unit, packets, weights, box);

    unsigned promising = 0;
    for (int half = 0; half < kHalves; ++half)
        promising |= bits_of(
            may_tighten(sums.activity[half], -sums.minus_widest, load_pack(sides[half].lane)));
    if (!promising) return true;

    Pack margin[kHalves];
    for (int half = 0; half < kHalves; ++half) {
        const Pack side = load_pack(sides[half].lane);
        margin[half] = choose(mask_of(unit.exact), Pack(0), margin_of(side));
        const Pack violated_by =
            sure_violation(sums.activity[half], side, view.sides, margin[half]);
        if (!bits_of(is_violated(violated_by, side, tolerances))) continue;
        Lanes spilled;
        store_pack(spilled.lane, violated_by);
        if (is_refuted<kWeighted>(view, unit, half, spilled.lane)) return false;
    }

    unsigned all_integer = 0xff, moved_integer = 0, moved_continuous = 0;
    for (std::uint32_t k = 0, count = unit.packets; k < count; ++k) {
        const Packet& packet = packets[k];
        const Entries entries = entries_of<kWeighted>(packet, weights + k, box);
        all_integer &= packet.integer;
#pragma GCC unroll 2
        for (int half = 0; half < kHalves; ++half) {
            const Domain<Pack> domain = half ? negated(entries.domain) : entries.domain;
            const Pack term = term_of<kWeighted>(entries.weight, domain.own);
            const Pack beyond = excess(sums.activity[half], term, load_pack(sides[half].lane));
            if (!bits_of(beyond > term_of<kWeighted>(entries.weight, domain.opposite))) continue;
            const Mask integer = mask_of(packet.integer);
            const Pack bound = candidate(
                widened(beyond, view.sides, margin[half], sums.activity[half], term, integer),
                entries.weight, domain, integer, tolerances);
            const unsigned better = bits_of(improves(bound, domain.opposite, integer, tolerances));
            moved_integer |= better & packet.integer;
            moved_continuous |= better & ~packet.integer;
            append(out, better, packet.at, half ? packet.negative : ~packet.negative, bound);
        }
    }
    if (unit.is_long && all_integer != 0xff) all_integer = 0;
    out.deduced |= (moved_continuous ? Pass::kContinuous : 0) |
                   (moved_integer & ~all_integer ? Pass::kFromContinuous : 0);
    return true;
}

bool scan(const SimdView& view, const std::uint32_t* units, int count, Candidates& end) {
    const Tolerances<Pack> tolerances{Pack(view.tolerances.feasibility),
                                      Pack(view.tolerances.step)};
    Candidates out = end;
    for (int i = 0; i < count; ++i) {
        const Unit& unit = view.units[units[i]];
        const bool feasible =
            unit.two_sided ? (unit.weighted ? scan_unit<2, true>(view, unit, tolerances, out)
                                            : scan_unit<2, false>(view, unit, tolerances, out))
                           : (unit.weighted ? scan_unit<1, true>(view, unit, tolerances, out)
                                            : scan_unit<1, false>(view, unit, tolerances, out));
        if (!feasible) return false;
    }
    end = out;
    return true;
}

GP_RULE void fetch_columns_ahead(const double* lower, const double* upper, const double* box,
                                 std::int64_t pack) {
    fetch_ahead(lower + kLanes * pack);
    fetch_ahead(upper + kLanes * pack);
    fetch_ahead(box + 2 * kLanes * pack);
    fetch_ahead(box + 2 * kLanes * pack + kLanes);
}

bool load(Bounds bounds, const std::uint8_t* integer, int packs, Tolerances<double> scalar,
          double* box, std::uint8_t* unusual) {
    const Tolerances<Pack> tolerances{Pack(scalar.feasibility), Pack(scalar.step)};
    unsigned regular = 0xff;
    for (std::int64_t i = 0; i < packs; ++i) {
        fetch_columns_ahead(bounds.lower, bounds.upper, box, i);
        const Pack lower = load_pack(bounds.lower + kLanes * i);
        const Pack upper = load_pack(bounds.upper + kLanes * i);
        Domain<Pack> domain{lower, -upper};
        unusual[i] = std::uint8_t(~bits_of((lower == Pack(0)) & (upper == Pack(1))));
        if (unusual[i]) {
            domain = {admitted(lower, mask_of(integer[i]), tolerances),
                      admitted(-upper, mask_of(integer[i]), tolerances)};
            regular &= bits_of((upper >= lower) & (-domain.opposite >= domain.own) &
                               (larger(domain.own, domain.opposite) < Pack(kInfinite)));
        }
        store_domains(box + 2 * kLanes * i, domain);
    }
    return regular == 0xff;
}

void store(const double* box, int packs, BoundsOut out) {
    for (std::int64_t i = 0; i < packs; ++i) {
        fetch_columns_ahead(out.lower, out.upper, box, i);
        const Domain<Pack> domain = load_domains(box + 2 * kLanes * i);
        store_pack(out.lower + kLanes * i, unsigned_zero(domain.own));
        store_pack(out.upper + kLanes * i, unsigned_zero(-domain.opposite));
    }
}

}  // namespace

const SimdKernels GP_KERNELS{scan, load, store};

}  // namespace gpuprop
