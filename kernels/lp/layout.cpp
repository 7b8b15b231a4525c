#include "layout.h"

#include <algorithm>
#include <cmath>
#include <vector>

#include "steps.h"

namespace gpuprop::lp {
namespace {

constexpr float kBalanced = 1.5f;  // scaling ends when each line's largest entry is this near to 1

// Propagation widens the sides a little, so a domain this narrow counts as a point.
double negligible_at(double value) {
    return 10 * kSideError * clamped(magnitude(value), 1.0, kHuge);
}

long long rounded_up(long long size, int unit) { return (size + unit - 1) / unit * unit; }

// One side while it is laid out, by the lines of the given matrix.
struct Draft {
    explicit Draft(int lines) : length(lines), place(lines, -1), scale(lines, 1) {}

    // Sorts the lines that are kept, and makes room for their entries.
    void arrange(LaidLines& laid) {
        int next[kLongestShort + 3] = {};
        const auto kind = [&](std::size_t line) {
            return std::min(length[line], kLongestShort + 1);
        };
        for (std::size_t line = 0; line < length.size(); ++line)
            if (length[line] >= 0) ++next[kind(line) + 1];
        for (int k = 0; k <= kLongestShort + 1; ++k) next[k + 1] += next[k];
        const int kept = next[kLongestShort + 2], shorts = next[kLongestShort + 1];
        laid.count = int(rounded_up(std::max(kept, 1), kPartialSums));
        laid.short_lines = shorts == kept ? laid.count : shorts / kSlice * kSlice;
        laid.origin = Buffer<int>(kept), laid.scale = Buffer<float>(kept);
        for (std::size_t line = 0; line < length.size(); ++line) {
            if (length[line] < 0) continue;
            laid.origin[place[line] = next[kind(line)]++] = int(line);
            laid.scale[place[line]] = scale[line];
        }
        laid.start =
            Buffer<long long>(laid.short_lines / kSlice + laid.count - laid.short_lines + 1);
        long long end = 0, *start = laid.start.data();
        for (int line = 0; line < laid.count; line += line < laid.short_lines ? kSlice : 1) {
            *start++ = end;
            if (line >= kept) continue;
            if (line >= laid.short_lines) end += rounded_up(length[laid.origin[line]], kSlice);
            else end += kSlice * length[laid.origin[std::min(line + kSlice, kept) - 1]];
        }
        *start = end;
        laid.index = Buffer<int>::zeros(end), laid.value = Buffer<float>::zeros(end);
        std::fill(length.begin(), length.end(), 0);
    }

    void append(LaidLines& laid, int line, int index, float value) {
        const int own = place[line], k = length[line]++;
        const long long at =
            own < laid.short_lines
                ? laid.start[own / kSlice] + own % kSlice + k * kSlice
                : laid.start[laid.short_lines / kSlice + own - laid.short_lines] + k;
        laid.index[at] = index, laid.value[at] = value;
    }

    std::vector<int> length;  // negative if the line is left out
    std::vector<int> place;
    std::vector<float> scale;
};

float as_side(double value) { return float(magnitude(value) < kFar ? value : value * infinity()); }

// Ruiz's passes bring the largest entry of each line to 1.
void equilibrate(const Matrix& matrix, int passes, Draft& rows, Draft& columns) {
    std::vector<float> largest(matrix.columns);
    for (bool is_balanced = false; passes-- && !is_balanced;) {
        is_balanced = true;
        const auto rescale = [&](float& scale, float size) {
            if (size < kTiny) return;
            is_balanced &= size < kBalanced && size * kBalanced > 1;
            scale /= std::sqrt(size);
        };
        for (int row = 0; row < matrix.rows; ++row) {
            if (rows.length[row] < 0) continue;
            float in_row = 0;
            for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
                const int j = matrix.column[k];
                const float size = float(matrix.weight(k)) * rows.scale[row] * columns.scale[j];
                in_row = most(in_row, size), largest[j] = most(largest[j], size);
            }
            rescale(rows.scale[row], in_row);
        }
        for (int j = 0; j < matrix.columns; ++j)
            rescale(columns.scale[j], largest[j]), largest[j] = 0;
    }
}

}  // namespace

Layout::Layout(const Matrix& matrix, Bounds bounds, int scaling_passes) {
    Draft by_row(matrix.rows), by_column(matrix.columns);
    for (int j = 0; j < matrix.columns; ++j)
        if (bounds.upper[j] - bounds.lower[j] <= negligible_at(bounds.lower[j]))
            by_column.length[j] = -1, by_column.scale[j] = 0;
    const auto for_each_open = [&](int row, auto visit) {
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k)
            if (by_column.length[matrix.column[k]] >= 0) visit(matrix.column[k], matrix.value[k]);
    };
    for (int row = 0; row < matrix.rows; ++row) {
        double lowest = 0, highest = 0;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
            const int j = matrix.column[k];
            const double a = matrix.value[k] * bounds.lower[j],
                         b = matrix.value[k] * bounds.upper[j];
            lowest += least(a, b), highest += most(a, b);
        }
        int length = 0;
        if (lowest < matrix.lhs[row] || highest > matrix.rhs[row])
            for_each_open(row, [&](int j, double) { ++length, ++by_column.length[j]; });
        by_row.length[row] = length ? length : -1;
    }
    equilibrate(matrix, scaling_passes, by_row, by_column);
    by_row.arrange(rows), by_column.arrange(columns);
    lhs = Buffer<float>(rows.origin.size()), rhs = Buffer<float>(rows.origin.size());
    for (int row = 0; row < matrix.rows; ++row) {
        const int place = by_row.place[row];
        if (place < 0) continue;
        double fixed = 0;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
            const int j = matrix.column[k];
            if (by_column.place[j] < 0) {
                fixed += matrix.value[k] * bounds.lower[j];
                continue;
            }
            const float value = float(matrix.value[k] * by_row.scale[row] * by_column.scale[j]);
            by_row.append(rows, row, by_column.place[j], value);
            by_column.append(columns, j, place, value);
        }
        lhs[place] = as_side((matrix.lhs[row] - fixed) * by_row.scale[row]);
        rhs[place] = as_side((matrix.rhs[row] - fixed) * by_row.scale[row]);
    }
}

}  // namespace gpuprop::lp
