// Runs the passes of the first-order method on the CPU's threads. No result depends on their
// number.
#pragma once

#include <algorithm>
#include <vector>

#include "../common/pool.h"
#include "../common/rounding.h"
#include "passes.h"

namespace gpuprop::lp {

class Runner {
public:
    Runner(const View& view, const Passes& passes, int threads)
        : view_(view),
          passes_(passes),
          threads_(useful_threads(
              cost_up_to(view.rows, view.rows.count) + cost_up_to(view.columns, view.columns.count),
              kCostPerThread, threads)),
          splits_{split(view.columns), split(view.rows)} {}

    // Iterations `first` up to `last` of a cycle. With `ends`, the last one sets `stepped`.
    void iterate(int first, int last, bool ends) const {
        for (int k = first; k < last; ++k) {
            const bool is_last = ends && k + 1 == last;
            on_both_sides([&](const Lines& own, const Lines&, int from, int to) {
                passes_.step(view_, &own == &view_.columns, is_last, pull_at(k), from, to);
            });
        }
    }

    void multiply() const { on_both_sides(passes_.product); }
    void set_steps() const { on_both_sides(passes_.step_size); }

    void restart(Reweighting primal, Reweighting dual) const {
        on_both_sides([&](const Lines& own, const Lines&, int from, int to) {
            passes_.restart(own, &own == &view_.columns ? primal : dual, from, to);
        });
    }

    void tally() const {
        for (const Lines* own : {&view_.columns, &view_.rows})
            parallel_for(threads_, threads_, [&](int task, int) {
                const RoundToNearest guard;
                passes_.tally(*own, own == &view_.columns, own->chunks() * task / threads_,
                              own->chunks() * (task + 1) / threads_);
            });
    }

private:
    static constexpr std::size_t kCostPerThread = 60'000;
    static constexpr int kCostOfLine = 3;  // in entries
    static constexpr int kTasksPerThread = 4;

    static long long cost_up_to(const Lines& lines, int line) {
        const long long entries =
            line < lines.short_lines ? lines.start[line / kSlice] : *lines.start_of_long(line);
        return entries + (long long)kCostOfLine * line;
    }

    // The first line of each task, and the end.
    std::vector<int> split(const Lines& lines) const {
        const int tasks = threads_ > 1 ? kTasksPerThread * threads_ : 1;
        const long long share = cost_up_to(lines, lines.count) / tasks + 1;
        std::vector<int> firsts{0};
        for (int line = kSlice; line < lines.count; line += kSlice)
            if (cost_up_to(lines, line) >= share * (long long)firsts.size()) firsts.push_back(line);
        firsts.push_back(lines.count);
        return firsts;
    }

    // The columns, and then the rows.
    template <class Pass> void on_both_sides(Pass pass) const {
        const Lines* const sides[] = {&view_.columns, &view_.rows};
        for (int side = 0; side < 2; ++side) {
            const auto task = [&](int index, int) {
                const RoundToNearest guard;
                pass(*sides[side], *sides[!side], splits_[side][index], splits_[side][index + 1]);
            };
            parallel_for(threads_, int(splits_[side].size()) - 1, std::cref(task));
        }
    }

    const View view_;
    const Passes& passes_;
    const int threads_;
    const std::vector<int> splits_[2];
};

}  // namespace gpuprop::lp
