#include "safe_bound.h"

#include "../common/rounding.h"

namespace gpuprop::lp {
namespace {

constexpr int kExactPasses = 2;  // columns that cancel each other need reduced costs of exactly 0
constexpr double kOvershoot = 0x1p-46;

// Lower bounds of a reduced cost and of its negative, and the size of its terms.
struct Reduced {
    double own, opposite, size;
};

// A lower bound of cost * literal, for a literal of at least `own`, where the cost is positive.
double least_term(double low, double high, double own) {
    if (high <= 0) return infinity();  // the opposite literal has it
    return own == -infinity() ? own : times(Bracket<double>{larger(low, 0.0), high}, own);
}

// The least of reduced * x over the domain. Coefficients that were decimals are a little uncertain,
// which counts wherever the domain ends.
double least_product(Reduced reduced, Domain<double> domain) {
    const auto end = [&](double own, double opposite, double bound) {
        const double error = bound == -infinity() ? 0 : mul_down(-kTermError, reduced.size);
        return least_term(add_down(own, error), -add_down(opposite, error), bound);
    };
    const double term = smaller(end(reduced.own, reduced.opposite, domain.own),
                                end(reduced.opposite, reduced.own, domain.opposite));
    return term == infinity() ? 0 : term;
}

bool has_side_for(const Matrix& matrix, int row, double multiplier) {
    return magnitude(multiplier) < kInfinite && matrix.has_side(row, multiplier > 0);
}

}  // namespace

SafeBound safe_bound(const Matrix& matrix, Bounds box, const double* cost, double* multipliers,
                     double* reduced) {
    const Buffer<Reduced> sums(matrix.columns);
    const Buffer<SafeBound> result(1);
    {
        const RoundDown guard;
        double value = 0, tolerance = 0;
        for (int j = 0; j < matrix.columns; ++j) sums[j] = {cost[j], -cost[j], 0};
        for (int row = 0; row < matrix.rows; ++row) {
            const double y = multipliers[row];
            if (y == 0 || !has_side_for(matrix, row, y)) {
                multipliers[row] = 0;
                continue;
            }
            const double side = matrix.side(row, y > 0);
            value =
                add_down(value, times(magnitude(y), sub_down(-side, matrix.margin(row, y > 0))));
            tolerance += magnitude(y) * larger(1.0, magnitude(side));
            for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
                Reduced& sum = sums[matrix.column[k]];
                const double product = mul_down(y, matrix.value[k]);
                sum.own = add_down(sum.own, mul_down(-y, matrix.value[k]));
                sum.opposite = add_down(sum.opposite, product);
                sum.size += magnitude(product);
            }
        }
        for (int j = 0; j < matrix.columns; ++j) {
            const Reduced sum = sums[j];
            value = add_down(value, least_product(sum, {box.lower[j], -box.upper[j]}));
            const double error = mul_down(-kTermError, sum.size);
            reduced[j] =
                larger(add_down(sum.own, error), 0.0) - larger(add_down(sum.opposite, error), 0.0);
        }
        result[0] = {value < infinity() ? value : -infinity(), tolerance};
    }
    return result[0];
}

Repair::Repair(const Matrix& matrix, const bool* is_wide) : matrix_(matrix) {
    entries_ = Groups<Entry>(matrix.columns, [&](auto add) {
        for (int row = 0; row < matrix.rows; ++row)
            for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k)
                if (const int j = matrix.column[k]; is_wide[j]) add(j, Entry{row, matrix.value[k]});
    });
}

std::int64_t Repair::run(Span<int> literals, const double* cost, double* multipliers,
                         int passes) const {
    const RoundDown guard;
    for (int row = 0; row < matrix_.rows; ++row)
        if (!has_side_for(matrix_, row, multipliers[row])) multipliers[row] = 0;
    std::int64_t work = matrix_.rows;
    for (int pass = 0, moves = 1; pass < passes && moves; ++pass) {
        moves = 0;
        for (std::int64_t i = 0; i < literals.size(); ++i) {  // back and forth, for chains
            const int literal = literals.first[pass % 2 ? literals.size() - 1 - i : i];
            moves += repair(literal, cost[literal / 2], multipliers, pass >= kExactPasses);
            work += 1 + entries_[literal / 2].size();
        }
    }
    return work;
}

// Shrinks the multipliers that take most from the literal's reduced cost, since all zeros are right
// for costs that are not negative. Where none is left, it raises one that adds to it.
bool Repair::repair(int literal, double cost, double* multipliers, bool overshoots) const {
    const double sign = literal % 2 ? -1 : 1;
    const Span<Entry> entries = entries_[literal / 2];
    double reduced = sign * cost, size = magnitude(cost), taken = 0, most_taken = -infinity();
    const Entry* chosen = nullptr;
    for (const Entry& entry : entries) {
        const double term = mul_down(-sign * multipliers[entry.row], entry.value);
        reduced = add_down(reduced, term), size += magnitude(term), taken += larger(-term, 0.0);
        const bool may_move = term < 0 || has_side_for(matrix_, entry.row, -sign * entry.value);
        const double rank = term < 0 ? -term : -1 / (1 + term);
        if (may_move && rank > most_taken) most_taken = rank, chosen = &entry;
    }
    if (reduced >= 0 || !chosen) return false;
    const double lack = overshoots * kOvershoot * size - reduced;
    if (lack <= most_taken || taken == 0) {
        multipliers[chosen->row] -= lack / (sign * chosen->value);
        return true;
    }
    for (const Entry& entry : entries)
        if (sign * multipliers[entry.row] * entry.value > 0)
            multipliers[entry.row] *= larger(1 - lack / taken, 0.0);
    return true;
}

}  // namespace gpuprop::lp
