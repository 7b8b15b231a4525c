// Lists of values by key, such as the rows of each column.
#pragma once

#include <cstdint>
#include <vector>

#include "../matrix.h"
#include "buffer.h"

namespace gpuprop {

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
