// Propagation of one box over a layout: the round loop of the CPU engine.
//
// A round takes the due units in batches. A batch only reads the box, and its candidates are
// applied afterwards in a fixed order. So threads can share a batch and still repeat every bit.
#pragma once

#include "../common/budget.h"
#include "worklist.h"

namespace gpuprop {

class RoundLoop {
public:
    RoundLoop(const Layout& layout, const SimdKernels& kernels, Tolerances<double> tolerances,
              int threads);

    Status propagate(Bounds bounds, BoundsOut out, Pass& pass, Budget& budget);
    std::size_t bytes() const;

private:
    // One thread's share of a batch.
    struct Chunk {
        Span<std::uint32_t> units;
        std::size_t offset;  // into the candidates
        Candidates end;
        bool feasible;
    };

    bool load(Bounds bounds);
    void store(BoundsOut out);
    Status iterate(Pass& pass, Budget& budget);
    bool run_round(Span<std::uint32_t> units, Pass& pass, Budget& budget);
    void apply(const Chunk& chunk);
    template <class Task> void split_columns(Task task);

    const Layout& layout_;
    const SimdKernels& kernels_;
    const Tolerances<double> tolerances_;
    const int threads_;

    Worklist worklist_;
    Buffer<double> box_;
    Buffer<std::uint8_t> unusual_;
    Buffer<std::uint32_t> candidate_literals_;
    Buffer<double> candidate_bounds_;
    std::vector<Chunk> chunks_;
    std::vector<int> path_order_;  // made when first needed
};

}  // namespace gpuprop
