// What SCIP knows besides its linear constraints, as conditions on the columns of an extraction.
#pragma once

#include "../incremental/disjunctions.h"
#include "extraction.h"

namespace gpuprop::scip {

// Indicator, SOS1, "and", "or" and bound disjunction constraints. For a transformed problem, also
// the cliques and implications that are no copies of its rows, up to the size of those.
std::vector<Condition> extract_logic(Scip* scip, const Extraction& model);

}  // namespace gpuprop::scip
