// Maps a point of a subproblem back to the columns of its parent.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "../common/groups.h"

namespace gpuprop {

class Postsolve {
public:
    explicit Postsolve(int columns) : fixed_(columns) {}

    void fix(int column, double value, double cost) {
        fixed_[column] = value, offset += cost * value;
    }

    // pivot * x[column] + (the terms that are added next) = side
    struct Equation {
        int column;
        bool is_integer;
        double pivot, side, lower, upper;
    };
    void add(const Equation& equation) { steps_.push_back({equation, terms_.size()}); }
    void add_term(int column, double value) { terms_.push_back({column, value}); }

    std::vector<double> expanded(Span<int> columns, const double* values) const {
        std::vector<double> point = fixed_;
        for (const int column : columns) point[column] = *values++;
        std::size_t last = terms_.size();
        for (auto step = steps_.rbegin(); step != steps_.rend(); last = step++->first) {
            const Equation& equation = step->equation;
            double rest = equation.side;
            for (std::size_t k = step->first; k < last; ++k)
                rest -= terms_[k].value * point[terms_[k].column];
            double value = rest / equation.pivot;
            // An LP solution stays fractional.
            if (equation.is_integer && magnitude(value - std::round(value)) < kRoundOff)
                value = std::round(value);
            point[equation.column] = std::clamp(value, equation.lower, equation.upper) + 0.0;
        }
        return point;
    }

    double offset = 0;  // of the objective

private:
    static constexpr double kRoundOff = 1e-7;

    struct Step {
        Equation equation;
        std::size_t first;  // of its terms
    };

    struct Addend {
        int column;
        double value;
    };

    std::vector<double> fixed_;
    std::vector<Step> steps_;
    std::vector<Addend> terms_;
};

}  // namespace gpuprop
