// A problem that owns its arrays, and knows where its rows and columns stand in its parent.
#pragma once

#include <cstdint>
#include <vector>

#include "../common/box.h"
#include "../matrix.h"

namespace gpuprop {

constexpr double kNegligible = 1e-10;  // a width of a domain, or a violation of a row

struct Program {
    int rows() const { return int(lhs.size()); }
    int columns() const { return int(lower.size()); }
    std::int64_t size() const { return std::int64_t(column.size()) + rows() + columns(); }

    Bounds bounds() const { return {lower.data(), upper.data()}; }
    Matrix matrix() const {
        return {
            rows(),       columns(),  start.data(), column.data(),
            value.data(), lhs.data(), rhs.data(),   reinterpret_cast<const bool*>(integer.data())};
    }

    bool is_fixed(int j) const { return upper[j] - lower[j] <= kNegligible; }

    // The least and the greatest value of an entry's term.
    double least_of(int k) const { return value[k] * (value[k] > 0 ? lower : upper)[column[k]]; }
    double most_of(int k) const { return value[k] * (value[k] > 0 ? upper : lower)[column[k]]; }

    std::vector<int> start{0}, column;
    std::vector<double> value, lhs, rhs, lower, upper, cost;
    std::vector<std::uint8_t> integer;
    std::vector<int> parent_row, parent_column;
};

}  // namespace gpuprop
