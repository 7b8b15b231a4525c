// The caller's bounds, into and out of a box.
#pragma once

#include "pack.h"

namespace gpuprop {
namespace {

GP_RULE void put(BoundsOut out, std::int64_t pack, Domain<Pack> domain) {
    store_pack(out.lower + kLanes * pack, unsigned_zero(domain.own));
    store_pack(out.upper + kLanes * pack, unsigned_zero(-domain.opposite));
}

GP_RULE unsigned usual_lanes(Pack lower, Pack upper) {
    return bits_of((lower == Pack(0)) & (upper == Pack(1)));
}

void find_usual(Bounds bounds, int packs, std::uint8_t* usual) {
    for (std::int64_t i = 0; i < packs; ++i)
        usual[i] = std::uint8_t(usual_lanes(load_pack(bounds.lower + kLanes * i),
                                            load_pack(bounds.upper + kLanes * i)));
}

bool load(Bounds bounds, Tolerances<double> scalar, Columns columns, BoundsOut out) {
    const Tolerances<Pack> tolerances = packed(scalar);
    unsigned regular = 0xff;
    for (std::int64_t i = 0; i < columns.packs; ++i) {
        fetch_ahead(bounds.lower + kLanes * i), fetch_ahead(bounds.upper + kLanes * i);
        fetch_ahead(out.lower + kLanes * i), fetch_ahead(out.upper + kLanes * i);
        const Pack lower = load_pack(bounds.lower + kLanes * i);
        const Pack upper = load_pack(bounds.upper + kLanes * i);
        const unsigned unusual = 0xff ^ usual_lanes(lower, upper);
        double* box = columns.box + 2 * kLanes * i;
        if (!unusual) {
            put(out, i, {Pack(0), Pack(-1)});
            if (columns.unusual[i]) store_domains(box, {Pack(0), Pack(-1)}), columns.unusual[i] = 0;
            continue;
        }
        const auto admit = [&](auto integer) __attribute__((always_inline)) {
            return Domain<Pack>{admitted(lower, integer, tolerances),
                                admitted(-upper, integer, tolerances)};
        };
        const unsigned to_round = columns.integer[i] & unusual;
        const Domain<Pack> domain = to_round ? admit(mask_of(to_round)) : admit(false);
        regular &= bits_of((upper >= lower) & (-domain.opposite >= domain.own) &
                           (larger(domain.own, domain.opposite) < Pack(kInfinite)));
        fetch_ahead(box), fetch_ahead(box + kLanes);
        store_domains(box, domain);
        put(out, i, domain);
        columns.unusual[i] = std::uint8_t(unusual);
    }
    return regular == 0xff;
}

void store(Columns columns, BoundsOut out) {
    for (std::int64_t i = 0; i < columns.packs; ++i) {
        std::uint64_t marks[2];
        __builtin_memcpy(marks, columns.moved + 2 * kLanes * i, sizeof marks);
        if (!(marks[0] | marks[1])) continue;
        __builtin_memset(columns.moved + 2 * kLanes * i, 0, sizeof marks);
        columns.unusual[i] = 0xff;
        put(out, i, load_domains(columns.box + 2 * kLanes * i));
    }
}

}  // namespace
}  // namespace gpuprop
