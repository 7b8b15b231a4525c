// Stands before the heuristic's Python callback, so that a node at which it is not due takes no
// GIL.
#pragma once

#include <mutex>
#include <unordered_map>

#include "slots.h"

namespace gpuprop::scip {

class HeuristicGate {
public:
    explicit HeuristicGate(Heur* heur)
        : heur_(heur), python_exec_(Slot(heur).exchange<HeurCallback>(on_exec)) {
        const std::lock_guard<std::mutex> lock(registry().mutex);
        registry().gates[heur] = this;
    }
    HeuristicGate(const HeuristicGate&) = delete;

    ~HeuristicGate() {
        const std::lock_guard<std::mutex> lock(registry().mutex);
        if (const auto own = registry().gates.find(heur_);
            own != registry().gates.end() && own->second == this)
            registry().gates.erase(own);
    }

    // Calls pass once simplex iterations + per_node * nodes reach `due`.
    void close_until(double due, double per_node) { due_ = due, per_node_ = per_node; }

private:
    struct Registry {
        std::mutex mutex;
        std::unordered_map<Heur*, HeuristicGate*> gates;
    };

    static Registry& registry() {
        static Registry* const all = new Registry;  // models may outlive static destructors
        return *all;
    }

    static Retcode on_exec(Scip* scip, Heur* heur, unsigned timing, Bool infeasible,
                           int* result) noexcept {
        const HeuristicGate* self = nullptr;
        {
            const std::lock_guard<std::mutex> lock(registry().mutex);
            if (const auto own = registry().gates.find(heur); own != registry().gates.end())
                self = own->second;
        }
        *result = kDidNotRun;
        if (!self || (self->due_ > 0 && self->progress(scip) < self->due_)) return kOkay;
        return self->python_exec_(scip, heur, timing, infeasible, result);
    }

    double progress(Scip* scip) const {
        return double(SCIPgetNLPIterations(scip) + SCIPgetNStrongbranchLPIterations(scip)) +
               per_node_ * double(SCIPgetNTotalNodes(scip));
    }

    Heur* const heur_;
    const HeurCallback python_exec_;
    double due_ = 0, per_node_ = 0;
};

}  // namespace gpuprop::scip
