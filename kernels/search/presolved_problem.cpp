#include "presolved_problem.h"

#include <utility>

namespace gpuprop {

PresolvedProblem::PresolvedProblem(const Matrix& source, Bounds bounds, Tolerances<double> given,
                                   bool is_checking)
    : matrix(source),
      objective(source.rows - 1),
      tolerances(given),
      checks(is_checking),
      box(box_of(bounds, source.integer, source.columns, given)),
      cost(source.columns),
      rows(source, box.data(), given, HalfRows::kWithoutMargins),
      columns(source.columns, [&](auto add) {
          for (int row = 0; row < source.rows - 1; ++row)
              for (int k = source.start[row]; k < source.start[row + 1]; ++k)
                  add(source.column[k], Entry{row, source.value[k]});
      }) {
    for (int k = matrix.start[objective]; k < matrix.entries(); ++k)
        cost[matrix.column[k]] = matrix.value[k];
}

std::int64_t PresolvedProblem::mark_neighbours(Span<int> firsts, int count, const bool* is_active,
                                               Random& random, bool* marked) const {
    constexpr int kRowsOfAColumn = 6;  // that the walk follows
    // Quotas for each row, so that one long row does not fill the neighbourhood.
    const int idle_per_row = 2 + count / 8, active_per_row = 2 + count / 16;
    std::vector<std::uint8_t> visited(matrix.rows);
    std::vector<int> queue;
    std::int64_t work = 0;
    const auto reach = [&](int column) {
        marked[column] = true;
        queue.push_back(column);
        count -= matrix.integer[column];
    };
    for (const int first : firsts)
        if (!marked[first]) reach(first);
    int spare = 0;
    for (std::size_t head = 0; count > 0 && int(queue.size()) < matrix.columns; ++head) {
        if (head == queue.size()) {
            int column = random.below(matrix.columns);
            // The component is used up. `spare` goes on where it was, for one pass in all.
            for (; marked[column]; column = spare) spare = (spare + 1) % matrix.columns;
            reach(column);
        }
        const Span<Entry> entries = columns[queue[head]];
        const std::int64_t offset = random.below(entries.size());
        for (int i = 0; i < entries.size() && i < kRowsOfAColumn && count > 0; ++i) {
            const int row = entries.first[(offset + i) % entries.size()].row;
            if (std::exchange(visited[row], true)) continue;
            int room[2] = {idle_per_row, active_per_row};
            const int length = matrix.length(row), begin = matrix.start[row];
            for (int n = 0, k = random.below(length); n < length;
                 ++n, k = k + 1 < length ? k + 1 : 0) {
                const int column = matrix.column[begin + k];
                if (!marked[column] && room[is_active[column]]-- > 0) reach(column);
            }
            work += length;
        }
    }
    return work;
}

}  // namespace gpuprop
