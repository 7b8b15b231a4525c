// The rows of a validated problem, borrowed from its owner, for the host compiler and NVRTC alike.
#pragma once

#include "rules.h"

namespace gpuprop {

struct Matrix {
    int rows, columns;
    const int *start, *column;
    const double *value, *lhs, *rhs;
    const bool* integer;

    GP_RULE int entries() const { return start[rows]; }
    GP_RULE int length(int row) const { return start[row + 1] - start[row]; }

    // Half 0 of a row is a.x <= rhs, and half 1 is -a.x <= -lhs.
    GP_RULE double side(int row, int half) const { return half ? -lhs[row] : rhs[row]; }
    GP_RULE bool has_side(int row, int half) const { return side(row, half) < infinity(); }
    GP_RULE int literal(int entry, int half) const {
        return 2 * column[entry] + ((value[entry] < 0) ^ half);
    }
    GP_RULE double weight(int entry) const { return magnitude(value[entry]); }

    // Integer data over integer columns is exact, and gets no margin. Below kWide a margin is
    // far less than one, and changes nothing for such a row, so its entries are not read.
    GP_RULE bool is_exact(int row) const {
        if (!(is_large(lhs[row]) || is_large(rhs[row]))) return false;
        for (int k = start[row]; k < start[row + 1]; ++k)
            if (!integer[column[k]] || !is_whole(value[k])) return false;
        return is_whole(lhs[row]) && is_whole(rhs[row]);
    }
    GP_RULE double margin(int row, int half) const {
        return is_exact(row) ? 0 : margin_of(side(row, half));
    }

    static GP_RULE bool is_large(double x) {
        return magnitude(x) >= kWide && magnitude(x) < infinity();
    }
};

}  // namespace gpuprop
