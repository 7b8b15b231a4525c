// Fix, propagate, repair (Salvagnin, Roberti and Fischetti): columns are fixed one by one on the
// trail. A conflict is met by backtracking, and then by shifting domains of the partial assignment.
#pragma once

#include "../common/random.h"
#include "propagator.h"

namespace gpuprop {

struct DiveRules {
    std::int64_t backtracks;  // past a decision of which both sides fail
    bool repairs;             // when those are used up; else the dive ends
    std::uint64_t seed;
};

// Call it under a RoundDown guard.
class Dive {
public:
    // Mirrored in search/diver.py.
    enum End {
        kFixed,      // every column of the order is fixed, and no row is violated
        kViolated,   // every column of the order is fixed, but repair has left a row violated
        kGaveUp,     // at a limit
        kExhausted,  // no assignment is left below the level at which it began
    };

    // With `checked`, the matrix of `rows`, each step ends in a check of the running activities.
    Dive(const HalfRows& rows, const std::vector<double>& box, Tolerances<double> tolerances,
         int objective_half, const Matrix* checked);

    const std::vector<double>& box() const { return propagator_.box(); }
    const std::vector<float>& conflicts() const { return conflicts_; }  // by column
    int level() const { return propagator_.level(); }

    void backtrack(int level);

    // Each opens a level, and returns false if propagation then fails.
    bool require(int literal, double bound, Budget& budget);
    bool cut_off(double objective, Budget& budget);  // until this level is left
    bool require_all(Span<int> literals, const double* bounds, Budget& budget);

    // Opens a level, and fixes each column to its guide value where that leads to no conflict.
    void fix_where_possible(Span<int> order, const double* guide, Budget& budget);

    // Fixes each column as near to its guide value as it can. For NaN it takes the bound that
    // leaves the rows more room.
    End run(Span<int> order, const double* guide, const DiveRules& rules, Budget& budget);

    // The callbacks of Propagator::run during repair, which lists violated rows and goes on.
    bool may_use(int half);
    double accept(int, double bound, int) const { return bound; }

private:
    struct Decision {
        int literal;
        double bound;
        std::int64_t position;  // in the order
        bool is_flipped;
    };

    struct Shift {
        int literal;  // whose domain moves down
        double distance;
    };

    void check() const {
        if (checked_) propagator_.check_against(*checked_);
    }
    bool is_open(int column) const;
    double value_for(int column, double guide, Budget& budget) const;
    double pressure(int literal, double distance, Budget& budget) const;
    Decision decision_for(int column, double value, std::int64_t position) const;
    bool propagate(Budget& budget);

    End repair_rest(Span<int> order, const double* guide, Random& random, Budget& budget);
    void force(int column, double value, Budget& budget);
    void repair(Random& random, Budget& budget);
    bool choose_shift(int half, int last_column, Random& random, Budget& budget, Shift& chosen);
    double damage_of(Shift shift, Budget& budget) const;
    void apply(Shift shift, Budget& budget);
    bool is_violated(int half) const;
    double drop_mended_rows();

    const HalfRows& rows_;
    const std::vector<double>& outer_;
    const Tolerances<double> tolerances_;
    const int objective_half_;
    const Matrix* const checked_;
    Propagator propagator_;
    int cutoff_level_ = 0;
    std::vector<float> conflicts_;

    std::vector<int> violated_;
    std::vector<std::uint8_t> is_listed_;
};

}  // namespace gpuprop
