#include <cmath>

#include "reductions.h"

namespace gpuprop {
namespace {

constexpr double kLeastPivot = 1e-3;     // its row's round-off is divided by it
constexpr double kLargestFactor = 1e3;   // by which an entry grows on its way into another row
constexpr double kCancellation = 1e-12;  // relative; a sum below it is zero
constexpr double kImplied = 1e-9;        // relative; a bound that is nearly implied is implied
constexpr double kFar = 1e9;             // no such side or bound is moved into other rows
constexpr int kFillIn = 2;               // the entries that a substitution may add in all

double sum_or_zero(double a, double b) {
    return magnitude(a + b) <= kCancellation * magnitude(a) ? 0 : a + b;
}

// A sum of terms, which may be infinite with one sign.
struct Extreme {
    void add(double term) { std::isinf(term) ? void(++infinite) : void(sum += term); }
    double without(double term, double infinite_value) const {
        if (infinite > int(std::isinf(term))) return infinite_value;
        return std::isinf(term) ? sum : sum - term;
    }

    double sum = 0;
    int infinite = 0;
};

struct Pivot {
    int entry = -1, row = 0;
    double side = 0;
};

// Chooses a row's pivot.
class RowPivots {
public:
    RowPivots(const Program& program, const Locks& locks, int row, bool uses_duality)
        : p_(program), locks_(locks), row_(row), uses_duality_(uses_duality) {}

    template <class IsFree> Pivot best(IsFree is_free) {
        Pivot chosen;
        for (int k = p_.start[row_]; k < p_.start[row_ + 1]; ++k) {
            if (!is_free(p_.column[k]) || p_.is_fixed(p_.column[k])) continue;
            if (chosen.entry >= 0 && rank_of(k) >= rank_of(chosen.entry)) continue;
            const double side = tight_side(k);
            if (magnitude(side) < kFar && suits(k, side)) chosen = {k, row_, side};
        }
        return chosen;
    }

private:
    std::pair<bool, int> rank_of(int k) const {
        return {p_.integer[p_.column[k]], locks_.of[p_.column[k]].rows};
    }

    // The side that the row is at in some optimal solution, by this entry's column, or infinity.
    double tight_side(int k) {
        if (p_.lhs[row_] == p_.rhs[row_]) return p_.rhs[row_];
        if (!uses_duality_) return infinity();
        const int j = p_.column[k];
        for (const int way : {-1, 1}) {
            const int locks = way < 0 ? locks_.of[j].down : locks_.of[j].up;
            const double side = (way * p_.value[k] > 0 ? p_.rhs : p_.lhs)[row_];
            if (locks == 1 && way * p_.cost[j] <= 0 && magnitude(side) < kFar &&
                is_implied(k, side, way))
                return side;
        }
        return infinity();
    }

    // Whether the equation keeps the column within its lower (-1) or its upper (1) bound.
    bool is_implied(int k, double side, int way) {
        survey();
        const double rest = way * p_.value[k] > 0 ? least_.without(p_.least_of(k), -infinity())
                                                  : most_.without(p_.most_of(k), infinity());
        const double bound = way * (way < 0 ? p_.lower : p_.upper)[p_.column[k]];
        return way * (side - rest) / p_.value[k] <= bound + kImplied * (1 + magnitude(bound));
    }

    bool suits(int k, double side) {
        const int j = p_.column[k], others = locks_.of[j].rows - 1;
        const int length = p_.start[row_ + 1] - p_.start[row_];
        const double pivot = magnitude(p_.value[k]);
        if (std::int64_t(others) * (length - 2) > length + kFillIn) return false;
        survey();
        if (p_.integer[j] && !(pivot == divisor_ && is_whole(side / pivot))) return false;
        if (pivot < kLeastPivot || (others && largest_ > kLargestFactor * pivot)) return false;
        if (length == 2) return true;
        // With a second slack in the row, which takes over when the first is at its bound, the
        // single moves of local search would have to cross that bend.
        if (others == 0 && (p_.integer[j] || slacks_ == 1)) return true;
        const bool is_binary = p_.integer[j] && p_.upper[j] - p_.lower[j] == 1;
        return !is_binary && is_implied(k, side, -1) && is_implied(k, side, 1);
    }

    void survey() {
        if (largest_ > 0) return;
        const int first = p_.start[row_], last = p_.start[row_ + 1];
        for (int k = first; k < last; ++k) {
            least_.add(p_.least_of(k)), most_.add(p_.most_of(k));
            largest_ = larger(largest_, magnitude(p_.value[k]));
            divisor_ = smaller(divisor_, magnitude(p_.value[k]));
            slacks_ += !p_.integer[p_.column[k]] && locks_.of[p_.column[k]].rows == 1;
        }
        for (int k = first; k < last && divisor_ > 0; ++k)
            if (!p_.integer[p_.column[k]] || !is_whole(p_.value[k] / divisor_)) divisor_ = 0;
    }

    const Program& p_;
    const Locks& locks_;
    const int row_;
    const bool uses_duality_;
    Extreme least_, most_;
    double largest_ = 0;
    double divisor_ = infinity();  // of an all-integer row: the entry that divides all, or 0
    int slacks_ = 0;
};

// No pivot is in the row of another, so that all can be taken out at once.
std::vector<Pivot> choose_pivots(const Program& p, const Locks& locks, bool uses_duality) {
    enum Role : std::uint8_t { kFree, kTerm, kPivot };
    std::vector<Role> roles(p.columns(), kFree);
    std::vector<Pivot> pivots;
    for (int row = 0; row < p.rows(); ++row) {
        const Span<int> columns{p.column.data() + p.start[row], p.column.data() + p.start[row + 1]};
        const Pivot pivot = RowPivots(p, locks, row, uses_duality).best([&](int j) {
            return roles[j] == kFree && locks.of[j].rows > 1;
        });
        if (pivot.entry < 0 ||
            std::any_of(columns.first, columns.last, [&](int j) { return roles[j] == kPivot; }))
            continue;
        for (const int j : columns) roles[j] = kTerm;
        roles[p.column[pivot.entry]] = kPivot;
        pivots.push_back(pivot);
    }
    return pivots;
}

// Moves the pivot's cost to its row's other columns, and its bounds to the row's sides.
void take_out(Program& p, const Pivot& pivot, Postsolve& postsolve) {
    const int j = p.column[pivot.entry], row = pivot.row;
    const double value = p.value[pivot.entry], price = p.cost[j] / value;
    postsolve.add(
        {p.parent_column[j], bool(p.integer[j]), value, pivot.side, p.lower[j], p.upper[j]});
    for (int k = p.start[row]; k < p.start[row + 1]; ++k) {
        if (k == pivot.entry) continue;
        postsolve.add_term(p.parent_column[p.column[k]], p.value[k]);
        p.cost[p.column[k]] = sum_or_zero(p.cost[p.column[k]], -price * p.value[k]);
    }
    postsolve.offset += price * pivot.side;
    p.lhs[row] = pivot.side - p.most_of(pivot.entry);
    p.rhs[row] = pivot.side - p.least_of(pivot.entry);
    p.lower[j] = p.upper[j] = p.cost[j] = 0;
}

void rewrite_rows(Program& p, const std::vector<Pivot>& pivots) {
    std::vector<int> pivot_of(p.columns(), -1), place(p.columns(), -1), start{0}, column;
    std::vector<double> value;
    column.reserve(p.column.size()), value.reserve(p.column.size());
    for (std::size_t i = 0; i < pivots.size(); ++i) pivot_of[p.column[pivots[i].entry]] = int(i);
    const auto add = [&](int j, double term) {
        if (place[j] >= 0) return void(value[place[j]] = sum_or_zero(value[place[j]], term));
        place[j] = int(column.size());
        column.push_back(j), value.push_back(term);
    };
    for (int row = 0; row < p.rows(); ++row) {
        for (int k = p.start[row]; k < p.start[row + 1]; ++k) {
            if (pivot_of[p.column[k]] < 0) {
                add(p.column[k], p.value[k]);
                continue;
            }
            const Pivot& pivot = pivots[pivot_of[p.column[k]]];
            if (pivot.row == row || (std::isinf(p.lhs[row]) && std::isinf(p.rhs[row]))) continue;
            const double factor = p.value[k] / p.value[pivot.entry];
            p.lhs[row] -= factor * pivot.side, p.rhs[row] -= factor * pivot.side;
            for (int e = p.start[pivot.row]; e < p.start[pivot.row + 1]; ++e)
                if (e != pivot.entry) add(p.column[e], -factor * p.value[e]);
        }
        std::size_t kept = start.back();
        for (std::size_t k = kept; k < column.size(); ++k) {
            place[column[k]] = -1;
            if (value[k] != 0) column[kept] = column[k], value[kept++] = value[k];
        }
        column.resize(kept), value.resize(kept);
        start.push_back(int(kept));
    }
    p.start = std::move(start), p.column = std::move(column), p.value = std::move(value);
}

}  // namespace

int substitute(Program& p, const Locks& locks, bool uses_duality, Postsolve& postsolve) {
    // Column singletons first: they cause no fill-in, and block no other pivot.
    int singletons = 0;
    for (int row = 0; row < p.rows(); ++row) {
        const Pivot pivot = RowPivots(p, locks, row, uses_duality).best([&](int j) {
            return locks.of[j].rows == 1;
        });
        if (pivot.entry >= 0) take_out(p, pivot, postsolve), ++singletons;
    }
    const std::vector<Pivot> pivots = singletons ? choose_pivots(p, Locks(p), uses_duality)
                                                 : choose_pivots(p, locks, uses_duality);
    for (const Pivot& pivot : pivots) take_out(p, pivot, postsolve);
    if (!pivots.empty()) rewrite_rows(p, pivots);
    return singletons + int(pivots.size());
}

}  // namespace gpuprop
