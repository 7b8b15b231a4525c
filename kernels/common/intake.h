// Copying a caller's arrays and checking them, in one pass each.
#pragma once

#include <cstdint>

#include "../rules.h"

namespace gpuprop {

// Makes magnitudes from kInfinite infinite. Returns false if there is a NaN.
inline bool copy_limits(const double* __restrict from, std::int64_t size, double* __restrict to) {
    std::int64_t is_odd = 0;
    for (std::int64_t i = 0; i < size; ++i) {
        const double x = to[i] = from[i];
        is_odd |= !(magnitude(x) < kInfinite) & (magnitude(x) != infinity());
    }
    for (std::int64_t i = 0; is_odd && i < size; ++i) {
        if (to[i] != to[i]) return false;
        if (magnitude(to[i]) >= kInfinite) to[i] *= infinity();
    }
    return true;
}

template <class Index> struct CsrView {
    std::int64_t rows, columns, entries;
    Index *start, *column;
};

// Returns false, leaving the copy unfinished, unless the matrix is well-formed, its columns rise
// within each row, and its values are finite and not zero.
template <class Index>
bool copy_canonical(CsrView<const Index> from, const double* __restrict values, CsrView<int> to,
                    double* __restrict new_values) {
    if (from.start[0] != 0 || from.start[from.rows] != from.entries) return false;
    // Where the column does not rise, a row must begin.
    int falls = 0, is_odd = 0;
    const Index* __restrict columns = from.column;
    int* __restrict new_columns = to.column;
    for (std::int64_t k = 0; k < from.entries; ++k) {
        new_columns[k] = int(columns[k]);
        is_odd |= (columns[k] < 0) | (columns[k] >= Index(from.columns));
    }
    for (std::int64_t k = 1; k < from.entries; ++k) falls += new_columns[k] <= new_columns[k - 1];
    to.start[0] = 0;
    for (std::int64_t row = 0; row < from.rows; ++row) {
        const Index first = from.start[row], end = from.start[row + 1];
        if (end < first || end > from.entries) return false;
        to.start[row + 1] = int(end);
        if (first > 0 && first < end) falls -= new_columns[first] <= new_columns[first - 1];
    }
    std::int64_t has_odd_value = 0;
    for (std::int64_t k = 0; k < from.entries; ++k) {
        const double x = new_values[k] = values[k];
        has_odd_value |= !(magnitude(x) < kInfinite) | (x == 0);
    }
    return !(falls || is_odd || has_odd_value);
}

}  // namespace gpuprop
