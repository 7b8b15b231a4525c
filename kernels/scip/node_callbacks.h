// The callbacks of the node propagator. They stand in for PySCIPOpt's, which would take the GIL
// several times a node.
#pragma once

#include "backoff.h"
#include "nodes.h"

namespace gpuprop::scip {

class NodeCallbacks {
public:
    // Once, before the solve. Unless `replaces_exec`, SCIP goes on calling Python's propexec.
    NodeCallbacks(Scip* scip, Prop* prop, bool replaces_exec);
    NodeCallbacks(const NodeCallbacks&) = delete;

    // Around each branch-and-bound run.
    void begin(const NodeOptions& options, Backoff backoff);
    void end();

    void send_next_call_to_python() { python_first_ = true; }

    int call();  // returns a SCIP_RESULT

    std::vector<Explanation> take_audit();
    NodeStatistics statistics;  // of all runs

private:
    static NodeCallbacks& of(Scip* scip);
    static Retcode on_exec(Scip*, Prop*, unsigned timing, int* result) noexcept;
    static Retcode on_resolve(Scip*, Prop*, Var*, int half, int is_upper, BoundChangeIndex*,
                              double relaxed, int* result) noexcept;

    Scip* const scip_;
    Prop* const prop_;
    Eventhdlr* handler_ = nullptr;
    ExecCallback python_exec_ = nullptr;

    std::optional<NodeOptions> options_;  // during a run
    Backoff backoff_;
    bool python_first_ = false;
    std::optional<NodePropagator> nodes_;  // from the first call that is not skipped
    std::exception_ptr failure_;           // for the next call from Python to raise
};

}  // namespace gpuprop::scip
