#include "half_rows.h"

#include <algorithm>

#include "../common/rounding.h"
#include "../common/row.h"

namespace gpuprop {

namespace {

enum class Kind : std::uint8_t { kRedundant, kGeneral, kCardinality };

constexpr double kLargestErringTerm = 1e13;  // larger ones come from stand-ins for infinity

bool is_fixed(const double* box, int literal) { return box[literal] == -box[literal ^ 1]; }

Kind kind_of(const Matrix& matrix, int row, int half, const double* outer, double feasibility) {
    if (is_redundant(matrix, row, half, outer)) return Kind::kRedundant;
    // One literal too many must be a violation beyond the tolerance.
    const double side = matrix.side(row, half);
    if (!is_whole(side) || magnitude(side) * larger(feasibility, kSideError) >= 0.5)
        return Kind::kGeneral;
    bool is_open = false;
    for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
        const int j = matrix.column[k];
        if (matrix.weight(k) != 1 || !matrix.integer[j] || outer[2 * j] < 0 ||
            outer[2 * j + 1] < -1)
            return Kind::kGeneral;
        is_open |= !is_fixed(outer, 2 * j);
    }
    return is_open ? Kind::kCardinality : Kind::kGeneral;
}

// The running activities do not know their least term, so this takes the least of any box.
double margin_within(const Matrix& matrix, int row, int half, const double* outer) {
    Activity<double> activity = no_activity<double>();
    for (int k = matrix.start[row]; k < matrix.start[row + 1]; ++k) {
        const double bound = outer[matrix.literal(k, half)], term = times(matrix.weight(k), bound);
        if (term < -kWide && term > -kLargestErringTerm &&
            !(is_whole(matrix.weight(k)) && is_whole(bound)))
            activity = plus(activity, term);
    }
    return with_term_error(matrix.margin(row, half), activity, 0.0);
}

}  // namespace

HalfRows::HalfRows(const Matrix& matrix, const double* outer, Tolerances<double> tolerances,
                   Margins margins)
    : side(2 * std::size_t(matrix.rows)),
      given_side(side.size()),
      integer(matrix.integer, matrix.integer + matrix.columns) {
    const RoundDown guard;
    std::vector<Kind> kinds(side.size());
    for (int half = 0; half < size(); ++half) {
        const int row = half / 2;
        side[half] = given_side[half] = matrix.side(row, half % 2);
        kinds[half] = kind_of(matrix, row, half % 2, outer, tolerances.feasibility);
        if (kinds[half] == Kind::kGeneral && margins == kWithMargins)
            side[half] = -sub_down(-side[half], margin_within(matrix, row, half % 2, outer));
    }
    const auto each_entry = [&](auto is_wanted, auto visit) {
        for (int half = 0; half < size(); ++half)
            if (is_wanted(kinds[half]))
                for (int k = matrix.start[half / 2]; k < matrix.start[half / 2 + 1]; ++k)
                    visit(half, matrix.literal(k, half % 2), matrix.weight(k));
    };
    const std::size_t literals = 2 * std::size_t(matrix.columns);
    terms = Groups<Term>(side.size(), [&](auto add) {
        each_entry([](Kind kind) { return kind != Kind::kRedundant; },
                   [&](int half, int literal, double weight) {
                       const double minus_reach =
                           times(weight, add_down(outer[literal], outer[literal ^ 1]));
                       add(half, Term{literal, -float(minus_reach), weight});
                   });
    });
    uses = Groups<Use>(literals, [&](auto add) {
        each_entry([](Kind kind) { return kind == Kind::kGeneral; },
                   [&](int half, int literal, double weight) { add(literal, Use{half, weight}); });
    });
    members = Groups<int>(side.size(), [&](auto add) {
        each_entry([](Kind kind) { return kind == Kind::kCardinality; },
                   [&](int half, int literal, double) {
                       if (!is_fixed(outer, literal)) add(half, literal);
                   });
    });
    memberships = Groups<int>(literals, [&](auto add) {
        for (int half = 0; half < size(); ++half)
            for (const int literal : members[half]) add(literal, half);
    });
    const auto is_wider = [](const Term& a, const Term& b) { return a.reach > b.reach; };
    for (int half = 0; half < size(); ++half) {
        Term* first = const_cast<Term*>(terms[half].first);
        Term* last = first + terms[half].size();
        if (std::is_sorted(first, last, is_wider)) continue;
        std::sort(first, last, [&](const Term& a, const Term& b) {
            return a.reach != b.reach ? is_wider(a, b) : a.literal < b.literal;
        });
    }
}

std::vector<double> box_of(Bounds bounds, const bool* integer, int columns,
                           Tolerances<double> tolerances) {
    const RoundDown guard;
    std::vector<double> box(2 * std::size_t(columns));
    load_box(bounds, integer, columns, tolerances, box.data());
    return box;
}

}  // namespace gpuprop
