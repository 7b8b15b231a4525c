// Converts the caller's lower and upper arrays to a box of bounds by literal, and back.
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

GP_RULE void put_in_stream(BoundsOut out, std::int64_t pack, Domain<Pack> domain) {
    if (!out.lower) return;
    fetch_ahead(out.lower + kLanes * pack), fetch_ahead(out.upper + kLanes * pack);
    put(out, pack, domain);
}

bool load(Bounds bounds, Tolerances<double> scalar, Columns columns, BoundsOut out) {
    const Tolerances<Pack> tolerances = packed(scalar);
    unsigned regular = 0xff;
    for (std::int64_t i = 0; i < columns.packs; ++i) {
        fetch_ahead(bounds.lower + kLanes * i), fetch_ahead(bounds.upper + kLanes * i);
        const Pack lower = load_pack(bounds.lower + kLanes * i);
        const Pack upper = load_pack(bounds.upper + kLanes * i);
        const unsigned unusual = 0xff ^ usual_lanes(lower, upper);
        columns.unusual[i] = std::uint8_t(unusual);
        if (!unusual) {
            put_in_stream(out, i, {Pack(0), Pack(-1)});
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
        double* box = columns.box + 2 * kLanes * i;
        fetch_ahead(box), fetch_ahead(box + kLanes);
        store_domains(box, domain);
        put_in_stream(out, i, domain);
        columns.is_filled[i] = false;
    }
    return regular == 0xff;
}

void fill(Columns columns) {
    for (std::int64_t i = 0; i < columns.packs; ++i) {
        if (columns.unusual[i] | columns.is_filled[i]) continue;
        store_domains(columns.box + 2 * kLanes * i, {Pack(0), Pack(-1)});
        columns.is_filled[i] = true;
    }
}

void store(Columns columns, BoundsOut out) {
    for (std::int64_t i = 0; i < columns.packs; ++i) {
        std::uint64_t marks[2];
        __builtin_memcpy(marks, columns.moved + 2 * kLanes * i, sizeof marks);
        if (!(marks[0] | marks[1])) continue;
        __builtin_memset(columns.moved + 2 * kLanes * i, 0, sizeof marks);
        columns.is_filled[i] = false;
        put(out, i, load_domains(columns.box + 2 * kLanes * i));
    }
}

}  // namespace
}  // namespace gpuprop
