#include "half_rows.h"

#include <algorithm>

#include "../common/rounding.h"
#include "../common/row.h"

namespace gpuprop {

HalfRows::HalfRows(const Matrix& matrix, const double* outer)
    : side(2 * std::size_t(matrix.rows)), integer(matrix.integer, matrix.integer + matrix.columns) {
    const RoundDown guard;
    std::vector<bool> binds(side.size());
    for (int half = 0; half < size(); ++half) {
        side[half] = matrix.side(half / 2, half % 2);
        binds[half] = !is_redundant(matrix, half / 2, half % 2, outer);
    }
    const auto each_entry = [&](auto visit) {
        for (int half = 0; half < size(); ++half)
            if (binds[half])
                for (int k = matrix.start[half / 2]; k < matrix.start[half / 2 + 1]; ++k)
                    visit(half, matrix.literal(k, half % 2), matrix.weight(k));
    };
    terms = Groups<Term>(side.size(), [&](auto add) {
        each_entry([&](int half, int literal, double weight) {
            const double minus_reach = times(weight, add_down(outer[literal], outer[literal ^ 1]));
            add(half, Term{literal, -float(minus_reach), weight});
        });
    });
    uses = Groups<Use>(2 * std::size_t(matrix.columns), [&](auto add) {
        each_entry([&](int half, int literal, double weight) { add(literal, Use{half, weight}); });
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
