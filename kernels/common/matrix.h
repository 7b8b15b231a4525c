// The rows of a validated problem, borrowed from its owner, and their transpose.
#pragma once

#include <cstdint>
#include <vector>

#include "../rules.h"
#include "buffer.h"

namespace gpuprop {

struct Matrix {
    int rows, columns;
    const int *start, *column;
    const double *value, *lhs, *rhs;
    const bool* integer;

    int entries() const { return start[rows]; }
    int length(int row) const { return start[row + 1] - start[row]; }

    // Half 0 of a row is a.x <= rhs, and half 1 is -a.x <= -lhs.
    double side(int row, int half) const { return half ? -lhs[row] : rhs[row]; }
    bool has_side(int row, int half) const { return side(row, half) < infinity(); }
    int literal(int entry, int half) const {
        return 2 * column[entry] + ((value[entry] < 0) ^ half);
    }
    double weight(int entry) const { return magnitude(value[entry]); }

    // Integer data over integer columns is exact, and gets no margin. Below kWide a margin is
    // far less than one, and changes nothing for such a row, so its entries need no look.
    bool is_exact(int row) const {
        const auto is_large = [](double x) {
            return magnitude(x) >= kWide && magnitude(x) < infinity();
        };
        const auto is_whole = [](double x) { return x == ceiling(x); };
        if (!(is_large(lhs[row]) || is_large(rhs[row]))) return false;
        for (int k = start[row]; k < start[row + 1]; ++k)
            if (!integer[column[k]] || !is_whole(value[k])) return false;
        return is_whole(lhs[row]) && is_whole(rhs[row]);
    }
    double margin(int row, int half) const {
        return is_exact(row) ? 0 : margin_of(side(row, half));
    }
};

template <class T> struct Span {
    const T *first, *last;
    const T* begin() const { return first; }
    const T* end() const { return last; }
    std::int64_t size() const { return last - first; }
};

// Lists of values by key, in one array.
template <class T> class Groups {
public:
    Groups() = default;

    // each(add) calls add(key, value) for every value. It runs twice: to count, and to fill.
    template <class Each>
    Groups(std::size_t keys, Each each) : start_(Buffer<std::uint32_t>::zeros(keys + 2)) {
        each([&](std::size_t key, const T&) { ++start_[key + 2]; });
        for (std::size_t key = 2; key < keys + 2; ++key) start_[key] += start_[key - 1];
        values_ = Buffer<T>(start_[keys + 1]);
        each([&](std::size_t key, const T& value) { values_[start_[key + 1]++] = value; });
    }

    Span<T> operator[](std::size_t key) const {
        return {values_.data() + start_[key], values_.data() + start_[key + 1]};
    }
    std::size_t bytes() const { return start_.bytes() + values_.bytes(); }

private:
    Buffer<std::uint32_t> start_;
    Buffer<T> values_;
};

inline Groups<int> rows_by_column(const Matrix& matrix) {
    return Groups<int>(matrix.columns, [&](auto add) {
        for (int row = 0; row < matrix.rows; ++row)
            for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k)
                add(matrix.column[k], row);
    });
}

}  // namespace gpuprop
