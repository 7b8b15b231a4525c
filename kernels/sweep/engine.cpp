#include "engine.h"

#include <stdexcept>

#include "../common/pool.h"
#include "../common/system.h"

namespace gpuprop {
namespace {

std::vector<std::pair<std::string, const SimdKernels*>> runnable_kernels() {
    std::vector<std::pair<std::string, const SimdKernels*>> kernels;
#if defined(__x86_64__)
    // CPUID is slow in a virtual machine, so its answer is kept.
    static const bool avx512 = system::runs_avx512(), avx2 = system::runs_avx2();
    if (avx512) kernels.emplace_back("avx512", &avx512_kernels);
    if (avx2) kernels.emplace_back("avx2", &avx2_kernels);
#endif
    kernels.emplace_back("portable", &portable_kernels);
    return kernels;
}

const SimdKernels& kernels_for(const std::string& instruction_set) {
    for (const auto& [name, kernels] : runnable_kernels())
        if (name == instruction_set) return *kernels;
    throw std::invalid_argument("this processor cannot run the instruction set " + instruction_set);
}

}  // namespace

std::vector<std::string> instruction_sets() {
    std::vector<std::string> names;
    for (const auto& entry : runnable_kernels()) names.push_back(entry.first);
    return names;
}

const SimdKernels& best_kernels() {
    static const SimdKernels& best = *runnable_kernels().front().second;
    return best;
}

Engine::Engine(const Matrix& matrix, Bounds usual, Tolerances<double> tolerances, int threads,
               const std::string& instruction_set)
    : kernels_(kernels_for(instruction_set)),
      layout_(matrix, usual, kernels_, threads),
      tolerances_(tolerances),
      shared_(layout_, kernels_, tolerances, threads),
      per_thread_(threads) {}

void Engine::propagate_many(int boxes, Bounds bounds, BoundsOut out, Sides sides,
                            const Limits& limits, Ending* endings) {
    parallel_for(int(per_thread_.size()), boxes, [&](int box, int worker) {
        auto& loop = per_thread_[worker];
        if (!loop) loop = std::make_unique<RoundLoop>(layout_, kernels_, tolerances_, 1);
        Limits own = limits;
        if (worker != 0) own.poll = nullptr;
        else if (own.poll) own.poll();
        Budget budget(own);
        const std::size_t at = std::size_t(box) * layout_.matrix.columns;
        Pass pass{sides};
        const Status status = loop->propagate({bounds.lower + at, bounds.upper + at},
                                              {out.lower + at, out.upper + at}, pass, budget);
        endings[box] = pass.ending(status, budget.rounds());
    });
}

}  // namespace gpuprop
