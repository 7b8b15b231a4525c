// The matrix and its transpose as view.h has them: restricted to a box, scaled, and in slices.
#pragma once

#include "../common/box.h"
#include "../common/buffer.h"
#include "../matrix.h"
#include "view.h"

namespace gpuprop::lp {

struct LaidLines {
    Buffer<long long> start;
    Buffer<int> index;
    Buffer<float> value;
    Buffer<int> origin;   // of each line in the given matrix; the padding comes last, and has none
    Buffer<float> scale;  // by which it was multiplied
    int count = 0, short_lines = 0;
};

struct Layout {
    // Fixed columns and rows that the box satisfies are left out.
    Layout(const Matrix& matrix, Bounds bounds, int scaling_passes);

    LaidLines columns, rows;
    Buffer<float> lhs, rhs;  // of the laid rows: scaled, and less their fixed terms
};

}  // namespace gpuprop::lp
