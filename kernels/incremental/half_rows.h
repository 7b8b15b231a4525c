// The matrix as half-rows, indexed both ways, for propagation that follows single changes.
#pragma once

#include "../common/box.h"
#include "../common/groups.h"

namespace gpuprop {

struct Term {
    int literal;
    float reach;  // at least weight * (upper - lower), in every box that will be propagated
    double weight;
};

struct Use {
    int half;
    double weight;
};

// Half h of row r has the number 2r + h. A half that no point of the outer box violates is empty.
//
// A cardinality row has unit weights over binaries: a clique, a clause, or anything between. It
// needs no activity, only a count of the literals that may still rise.
struct HalfRows {
    enum Margins { kWithMargins, kWithoutMargins };  // a heuristic needs none

    // Only boxes inside `outer` may be propagated over the result.
    HalfRows(const Matrix& matrix, const double* outer, Tolerances<double> tolerances,
             Margins margins = kWithMargins);

    int size() const { return int(side.size()); }
    bool is_cardinality(int half) const { return members[half].size() > 0; }

    std::vector<double> side, given_side;  // with and without the margin
    std::vector<std::uint8_t> integer;     // by column
    Groups<Term> terms;                    // by half, the widest first
    Groups<Use> uses;                      // by literal: the other rows
    Groups<int> members;                   // by half: a cardinality row's unfixed literals
    Groups<int> memberships;               // by literal: the cardinality rows
};

// The box of these bounds, which the caller knows to be feasible.
std::vector<double> box_of(Bounds bounds, const bool* integer, int columns,
                           Tolerances<double> tolerances);

// Calls need(literal, bound) for bounds that make a half-row's activity, less the term of
// `skipped`, exceed its side by `wanted`. bound_of(literal) is the bound at the time, and
// floor_of(literal) the one that needs no reason. Bounds that the margin can spare are left out.
template <class BoundOf, class FloorOf, class Need>
void find_reasons(Span<Term> terms, double side, int skipped, double wanted, BoundOf bound_of,
                  FloorOf floor_of, Need need) {
    double margin = -side - wanted, size = magnitude(side) + magnitude(wanted);
    for (const Term& term : terms) {
        if (term.literal == skipped) continue;
        const double value = term.weight * bound_of(term.literal);
        margin += value;
        size += magnitude(value);
    }
    margin -= size * double(terms.size() + 2) * 0x1p-51;  // round-off, in any rounding mode
    for (const Term* term = terms.last; term-- != terms.first;) {
        if (term->literal == skipped) continue;
        const double bound = bound_of(term->literal), floor = floor_of(term->literal);
        if (!(bound > floor)) continue;
        const double gain = term->weight * (bound - floor);
        if (gain < margin) margin -= gain;
        else need(term->literal, bound);
    }
}

// The excess from which a row's candidate reaches `bound`, for a literal of this weight.
inline double excess_for(double bound, double weight, bool integer, Tolerances<double> tolerances) {
    if (!integer) return weight * bound;
    return weight * (ceiling(bound - tolerances.feasibility) - 1 + 10 * tolerances.feasibility);
}

// The violation from which a half-row surely `refutes`.
template <class BoundOf>
double violation_to_refute(Span<Term> terms, double side, BoundOf bound_of,
                           Tolerances<double> tolerances) {
    double crossing = infinity();
    for (const Term& term : terms)
        crossing = smaller(crossing, term.weight * leeway(bound_of(term.literal), tolerances));
    return 2 * larger(crossing, tolerances.feasibility * larger(1.0, magnitude(side)));
}

inline Activity<double> activity_in(Span<Term> terms, const double* box) {
    Activity<double> activity = no_activity<double>();
    for (const Term& term : terms) activity = plus(activity, times(term.weight, box[term.literal]));
    return activity;
}

}  // namespace gpuprop
