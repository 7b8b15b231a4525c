// Propagation at the nodes of one branch-and-bound run.
//
// An event handler notes which variables SCIP moves, forwards or back. A call brings those into
// the propagator and propagates from there. Each deduction goes to SCIP at once, and only what SCIP
// accepts is built upon, so every later step can be explained from SCIP's own history.
#pragma once

#include <chrono>
#include <optional>
#include <unordered_set>

#include "../incremental/propagator.h"
#include "extraction.h"
#include "raised_terms.h"

namespace gpuprop::scip {

struct NodeOptions {
    Tolerances<double> tolerances;
    double stride;      // numerics/boundstreps
    std::int64_t work;  // for one call, and for the reasons between two calls
    bool objective;     // use the cutoff bound where SCIP allows it
    bool audit;         // keep every explanation, for tests
};

struct NodeStatistics {
    std::int64_t calls = 0, tightenings = 0, fixings = 0, cutoffs = 0;
    std::int64_t work = 0;  // of calls and reasons, with what they have cost in SCIP
    double seconds = 0, extraction_seconds = 0, handback_seconds = 0;  // the first holds the others
};

// literal >= bound (or, for literal -1, infeasibility) follows from a half-row and these bounds.
struct Explanation {
    std::vector<std::pair<int, double>> terms;
    double side;
    int literal;
    double bound;
    std::vector<std::pair<int, double>> reasons;
};

class NodePropagator {
public:
    enum Outcome { kNothing, kReduced, kInfeasibleNode };

    // The callback of `handler`.
    static Retcode on_bound_change(Scip*, Eventhdlr*, Event*, void* watch) noexcept;

    NodePropagator(Scip* scip, Prop* prop, Eventhdlr* handler, const NodeOptions& options,
                   NodeStatistics& totals);
    NodePropagator(const NodePropagator&) = delete;

    Outcome propagate();

    // Stops listening to bound changes, until the next `propagate`.
    void rest();

    // Lets go of everything in SCIP. Call it before the run ends; the destructor does not.
    void detach();

    // Explains a bound that `half` gave. Returns false if it cannot.
    bool resolve(Var* var, int half, bool is_upper, double relaxed, BoundChangeIndex* time);

    std::vector<Explanation> audit;

    // The callbacks of Propagator::run.
    bool may_use(int half);
    double accept(int literal, double bound, int half);

private:
    struct Watch {
        NodePropagator* owner;
        int filter_position;
        bool moved;
    };

    Outcome run();
    void listen();
    void note_moved(Watch& watch) noexcept;
    void adopt_new_constraints();
    void index_rows();
    void notice_loosened_bounds();
    void follow_scip(Budget& budget);
    double local_bound(int literal) const;
    double global_bound(int literal) const;
    bool explain(int half, int literal, double bound, BoundChangeIndex* time);
    void analyse_conflict(int half);

    Scip* const scip_;
    Prop* const prop_;
    Eventhdlr* const handler_;
    const NodeOptions options_;
    NodeStatistics& statistics_;

    Extraction model_;
    std::vector<double> outer_;
    int objective_half_ = -1;
    std::optional<HalfRows> rows_;
    std::optional<Propagator> propagator_;
    std::optional<RaisedTerms> raised_;
    std::int64_t reason_work_ = 0;  // since the last propagation

    bool listening_ = false;
    std::vector<Watch> watches_;
    std::vector<int> moved_, fallen_;
    std::vector<int> waiting_;  // half-rows that are switched off at this node
    bool refused_ = false;      // SCIP itself found the last deduction infeasible

    std::vector<bool> outdated_;  // by row: its constraint has been changed
    bool needs_rows_ = true;      // before the next propagation
    std::unordered_set<Cons*> known_;
    int constraint_count_ = -1;
    std::int64_t work_since_indexing_ = 0;
};

}  // namespace gpuprop::scip
