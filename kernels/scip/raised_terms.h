// For long half-rows, the terms whose bounds stand above the global ones. Only those can be part
// of a reason, so with this list a reason costs about its own length and not its row's.
#pragma once

#include <algorithm>
#include <unordered_map>
#include <utility>

#include "../incremental/half_rows.h"

namespace gpuprop::scip {

class RaisedTerms {
public:
    static constexpr int kLongRow = 64;

    // A half-row with all terms left out that stand at their global bounds.
    struct ShortenedRow {
        Span<Term> terms;  // in the row's order
        double rest;       // the activity of the others, less its round-off
    };

    explicit RaisedTerms(const HalfRows& rows) : rows_(rows), places_(2 * rows.integer.size()) {}

    // Call it for each change of a local bound.
    void note_moved(int column) noexcept {
        for (const int literal : {2 * column, 2 * column + 1})
            for (const Place& place : places_[literal]) place.row->list(place.term);
    }

    // The result holds `kept`, if the row does. The first call for a row costs its length.
    template <class LocalOf, class GlobalOf>
    ShortenedRow shortened(int half, int kept, LocalOf local_of, GlobalOf global_of) {
        const Span<Term> terms = rows_.terms[half];
        Row& row = follow(half);
        if (kept >= 0)
            for (const Place& place : places_[kept])
                if (place.row == &row) row.list(place.term);
        std::sort(row.listed.begin(), row.listed.end());

        terms_.clear();
        double listed_sum = 0;
        std::size_t staying = 0;
        for (const int index : row.listed) {
            const Term& term = terms.first[index];
            const double floor = global_of(term.literal);
            if (term.literal == kept || floor == -infinity() || local_of(term.literal) != floor) {
                row.listed[staying++] = index;
                terms_.push_back(term);
                listed_sum += row.floor_terms[index];
            } else {
                row.is_listed[index] = false;
                row.set_floor_term(index, term.weight * floor);
            }
        }
        row.listed.resize(staying);
        const double round_off = row.size * double(row.additions + staying + 2) * 0x1p-51;
        return {{terms_.data(), terms_.data() + staying}, row.floor_sum - listed_sum - round_off};
    }

private:
    struct Row {
        std::vector<int> listed;  // has room for all terms
        std::vector<bool> is_listed;
        std::vector<double> floor_terms;  // each as it was when it last left the list
        double floor_sum = 0, size = 0;   // the latter sums magnitudes
        std::size_t additions = 0;

        void list(int term) noexcept {
            if (!is_listed[term]) is_listed[term] = true, listed.push_back(term);
        }

        void set_floor_term(int term, double value) {
            const double old = std::exchange(floor_terms[term], value);
            if (value == old) return;
            floor_sum += value - old, size += magnitude(value) + magnitude(old), additions += 2;
        }
    };

    struct Place {
        Row* row;
        int term;
    };

    Row& follow(int half) {
        const auto [found, is_new] = followed_.try_emplace(half);
        Row& row = found->second;
        if (!is_new) return row;
        const Span<Term> terms = rows_.terms[half];
        row.listed.reserve(terms.size());
        row.is_listed.resize(terms.size());
        row.floor_terms.resize(terms.size());
        for (int index = 0; index < int(terms.size()); ++index) {
            places_[terms.first[index].literal].push_back({&row, index});
            row.list(index);
        }
        return row;
    }

    const HalfRows& rows_;
    std::unordered_map<int, Row> followed_;   // from a row's first reason on
    std::vector<std::vector<Place>> places_;  // by literal
    std::vector<Term> terms_;
};

}  // namespace gpuprop::scip
