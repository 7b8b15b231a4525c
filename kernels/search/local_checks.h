// The checking mode of local search: what it keeps up to date is computed again from the matrix.
#pragma once

#include <cmath>
#include <stdexcept>
#include <string>

#include "local_search.h"

namespace gpuprop {

inline void LocalSearch::check_state() {
    const Matrix& matrix = problem_.matrix;
    for (int row = 0; row < matrix.rows; ++row) {
        double activity = 0, size = 0;
        for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
            const double term = matrix.value[k] * x_[matrix.column[k]];
            activity += term, size += magnitude(term);
        }
        const Row& kept = rows_[row];
        round_off_[row] += 0x1p-50 * (matrix.length(row) + 2) * size;
        if (!(magnitude(kept.activity - activity) <= round_off_[row]))
            throw std::logic_error("wrong running activity in row " + std::to_string(row));
        if (violated_.contains(row) !=
            (row < problem_.objective && violation_of(kept, kept.activity) > tolerance_))
            throw std::logic_error("wrong list of violated rows at row " + std::to_string(row));
    }
    for (int column = 0; column < matrix.columns; ++column) {
        const double cost = problem_.cost[column], x = x_[column];
        if (improvable_.contains(column) !=
            ((cost > 0 && x > problem_.lower(column)) || (cost < 0 && x < problem_.upper(column))))
            throw std::logic_error("wrong list of improvable columns at column " +
                                   std::to_string(column));
    }
}

inline void LocalSearch::check_score(Move move) const {
    const Matrix& matrix = problem_.matrix;
    double score = 0, allowed = 1e-9 * (1 + magnitude(move.score));
    for (int index = 0; index < problem_.objective; ++index) {
        double activity = 0, change = 0;
        for (int k = matrix.start[index]; k < matrix.start[index + 1]; ++k) {
            activity += matrix.value[k] * x_[matrix.column[k]];
            if (matrix.column[k] == move.column) change = matrix.value[k] * move.step;
        }
        if (change == 0) continue;
        const Row& row = rows_[index];
        const double before = violation_of(row, activity);
        const double after = violation_of(row, activity + change);
        const double error = 2 * (round_off_[index] + 0x1p-50 * magnitude(change));
        // The score jumps at the tolerance, where round-off may put a row on either side.
        if (smaller(magnitude(before - tolerance_), magnitude(after - tolerance_)) <= error) return;
        const int was_violated = before > tolerance_, is_violated = after > tolerance_;
        if (rules_.by_distance) {
            const double old_root = was_violated ? std::sqrt(before * row.scale) : 0;
            const double new_root = is_violated ? std::sqrt(after * row.scale) : 0;
            score +=
                row.weight * (kViolationJump * (was_violated - is_violated) + old_root - new_root);
            allowed += 2 * row.weight * std::sqrt(error * row.scale);
        } else if (was_violated && is_violated) {
            score += row.weight * kStillViolatedShare * ((after < before) - (after > before));
            if (magnitude(after - before) <= error) allowed += row.weight;
        } else {
            score += row.weight * (was_violated - is_violated);
        }
    }
    if (!(magnitude(with_objective(score, move.column, move.step) - move.score) <= allowed))
        throw std::logic_error("wrong score of a move of column " + std::to_string(move.column));
}

}  // namespace gpuprop
