// Propagation along long chains of rows, in which each bound follows from the one before.
//
// Rounds move a bound one row along a chain, so n rows whose bounds all move (x_i + 1 <= x_i+1)
// cost n^2 / 2 visits. In-place sweeps that follow the chain, forwards and back, cost O(n).
#pragma once

#include "../common/budget.h"
#include "../common/groups.h"
#include "../common/pass.h"

namespace gpuprop {

class Paths {
public:
    explicit Paths(const Matrix& source);

    // A few sweeps in alternating directions. Returns kLimit if bounds were still moving.
    Status sweep(Tolerances<double> tolerances, Pass& pass, double* box, Budget& budget) const;

    std::size_t bytes() const;

private:
    void copy_by_first_column(const Matrix& source);

    // A copy in which rows over nearby columns lie near each other, since a path meets them so.
    Buffer<int> start_, column_;
    Buffer<double> value_, lhs_, rhs_;
    Matrix matrix_;
    std::vector<int> order_;
};

}  // namespace gpuprop
