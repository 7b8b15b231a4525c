// Copying a caller's arrays and checking them, in one pass each.
#pragma once

#include <type_traits>

#include "pack.h"

namespace gpuprop {
namespace {

// Returns whether is_plain(pack) holds for all of the values.
template <class IsPlain>
GP_RULE bool copy_values(const double* from, std::int64_t size, double* to, IsPlain is_plain) {
    Mask plain = mask_of(0xff);
    std::int64_t i = 0;
    for (; i + kLanes <= size; i += kLanes) {
        fetch_ahead(from + i), fetch_ahead(to + i);
        const Pack values = load_pack(from + i);
        store_pack(to + i, values);
        plain = plain & is_plain(values);
    }
    for (; i < size; ++i) plain = plain & is_plain(Pack(to[i] = from[i]));
    return bits_of(plain) == 0xff;
}

bool copy_limits(const double* from, std::int64_t size, double* to) {
    const auto is_plain = [](Pack x) {
        return (magnitude(x) < Pack(kInfinite)) | (magnitude(x) == Pack(infinity()));
    };
    if (copy_values(from, size, to, is_plain)) return true;
    for (std::int64_t i = 0; i < size; ++i) {
        if (to[i] != to[i]) return false;
        if (magnitude(to[i]) >= kInfinite) to[i] *= infinity();
    }
    return true;
}

template <class Index>
bool copy_matrix(CsrShape shape, Csr<const Index, const double> from, Csr<int, double> to) {
    if (from.start[0] != 0 || from.start[shape.rows] != shape.entries) return false;
    const Index* __restrict start = from.start, * __restrict column = from.column;
    int* __restrict new_start = to.start, * __restrict new_column = to.column;
    int is_odd = 0;
    new_start[0] = 0;
    for (std::int64_t row = 0; row < shape.rows; ++row) {
        new_start[row + 1] = int(start[row + 1]);
        is_odd |= start[row + 1] < start[row];
    }
    if (is_odd || shape.entries == 0) return !is_odd;

    // Where the column does not rise, a row must begin.
    using Unsigned = std::make_unsigned_t<Index>;
    int falls = 0;
    Unsigned largest = column[0];
    new_column[0] = int(column[0]);
    for (std::int64_t k = 1; k < shape.entries; ++k) {
        new_column[k] = int(column[k]);
        largest = larger(largest, Unsigned(column[k]));
        falls += column[k] <= column[k - 1];
    }
    for (std::int64_t row = 1; row < shape.rows; ++row) {
        const Index first = start[row];
        if (first > 0 && first < start[row + 1]) falls -= column[first] <= column[first - 1];
    }
    return !falls && largest < Unsigned(shape.columns) &&
           copy_values(
               from.value, shape.entries, to.value,
               [](Pack x) { return (magnitude(x) < Pack(kInfinite)) & (magnitude(x) > Pack(0)); });
}

}  // namespace
}  // namespace gpuprop
