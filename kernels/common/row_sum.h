// Terms of a row at a point, summed with compensation.
#pragma once

#include <cmath>

#include "../rules.h"

namespace gpuprop {

class RowSum {
public:
    void add(double coefficient, double value, bool integer) {
        const double term = coefficient * value, next = sum_ + term, absorbed = next - sum_;
        lost_ += (sum_ - (next - absorbed)) + (term - absorbed);
        sum_ = next;
        size_ += magnitude(term);
        if (term == 0 || (integer && is_whole(coefficient) && magnitude(term) < 0x1p53)) return;
        inexact_size_ += magnitude(term), ++inexact_terms_;
    }

    double room_to(double side) const { return (side - sum_) - lost_; }

    // The violation that round-off can explain. An integral coefficient of an integer column, such
    // as a big M, is exact and adds nothing, and so is an integral side.
    double round_off(double side) const {
        return 0x1p-52 * ((4 + std::sqrt(inexact_terms_)) * inexact_size_ +
                          (is_whole(side) ? 0 : magnitude(side)));
    }

    double error_of_plain_sum() const { return larger(magnitude(lost_), size_ * 0x1p-55); }

private:
    double sum_ = 0, lost_ = 0, size_ = 0, inexact_size_ = 0;
    int inexact_terms_ = 0;
};

}  // namespace gpuprop
