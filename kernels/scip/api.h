// SCIP 10's functions, as a table that Python fills from the library that PySCIPOpt has loaded.
// So this code needs neither SCIP's headers nor a link step.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

#include "../common/last_call.h"

namespace gpuprop::scip {

struct Scip;
struct Var;
struct Cons;
struct Conshdlr;
struct Prop;
struct Heur;
struct Sol;
struct Clique;
struct Event;
struct Eventhdlr;
struct BoundChangeIndex;

using Bool = unsigned;
using Retcode = int;
using EventCallback = Retcode (*)(Scip*, Eventhdlr*, Event*, void*);
using ExecCallback = Retcode (*)(Scip*, Prop*, unsigned, int*);
using StageCallback = Retcode (*)(Scip*, Eventhdlr*);
using ResolveCallback = Retcode (*)(Scip*, Prop*, Var*, int, int, BoundChangeIndex*, double, int*);

constexpr Retcode kOkay = 1, kError = 0;
constexpr int kDidNotRun = 1, kDidNotFind = 3, kCutoff = 7;  // SCIP_RESULT
constexpr int kReducedDomain = 10, kSuccess = 17;
constexpr int kLoose = 1, kColumn = 2, kMultiAggregated = 5;            // SCIP_VARSTATUS
constexpr int kBinary = 0, kInteger = 1, kContinuous = 3;               // SCIP_VARTYPE
constexpr int kSolving = 9, kSolved = 10;                               // SCIP_STAGE
constexpr int kPropagationConflict = 1;                                 // SCIP_CONFTYPE
constexpr unsigned kBeforeLp = 1;                                       // SCIP_PROPTIMING
constexpr std::uint64_t kBoundChanged = 0x780, kNodeFocused = 0x80000;  // SCIP_EVENTTYPE
constexpr std::uint64_t kPresolveRound = 0x40000, kLpEvent = 0x6000000, kRowSeparated = 0x20000000;

// clang-format off
#define GP_SCIP_FUNCTIONS(F) \
    F(Retcode, SCIPaddConflictLb, Scip*, Var*, BoundChangeIndex*) \
    F(Retcode, SCIPaddConflictUb, Scip*, Var*, BoundChangeIndex*) \
    F(Retcode, SCIPaddCons, Scip*, Cons*) \
    F(Retcode, SCIPaddVar, Scip*, Var*) \
    F(Retcode, SCIPaddVarImplication, Scip*, Var*, Bool, Var*, int, double, Bool*, int*) \
    F(Retcode, SCIPaggregateVars, Scip*, Var*, Var*, double, double, double, Bool*, Bool*, Bool*) \
    F(Bool, SCIPallowWeakDualReds, Scip*) \
    F(Retcode, SCIPanalyzeConflict, Scip*, int, Bool*) \
    F(Retcode, SCIPcaptureCons, Scip*, Cons*) \
    F(Retcode, SCIPcatchEvent, Scip*, std::uint64_t, Eventhdlr*, void*, int*) \
    F(Retcode, SCIPcatchVarEvent, Scip*, Var*, std::uint64_t, Eventhdlr*, void*, int*) \
    F(Retcode, SCIPcheckSol, Scip*, Sol*, Bool, Bool, Bool, Bool, Bool, Bool*) \
    F(Retcode, SCIPcheckSolOrig, Scip*, Sol*, Bool*, Bool, Bool) \
    F(Retcode, SCIPchgVarLbProbing, Scip*, Var*, double) \
    F(Retcode, SCIPchgVarUbProbing, Scip*, Var*, double) \
    F(int, SCIPcliqueGetNVars, Clique*) \
    F(Bool*, SCIPcliqueGetValues, Clique*) \
    F(Var**, SCIPcliqueGetVars, Clique*) \
    F(Conshdlr*, SCIPconsGetHdlr, Cons*) \
    F(double, SCIPconsGetLhs, Scip*, Cons*, Bool*) \
    F(const char*, SCIPconsGetName, Cons*) \
    F(double, SCIPconsGetRhs, Scip*, Cons*, Bool*) \
    F(Cons**, SCIPconshdlrGetCheckConss, Conshdlr*) \
    F(const char*, SCIPconshdlrGetName, Conshdlr*) \
    F(int, SCIPconshdlrGetNCheckConss, Conshdlr*) \
    F(Bool, SCIPconsIsChecked, Cons*) \
    F(Bool, SCIPconsIsDeleted, Cons*) \
    F(Bool, SCIPconsIsEnabled, Cons*) \
    F(Bool, SCIPconsIsInProb, Cons*) \
    F(Bool, SCIPconsIsLocal, Cons*) \
    F(Bool, SCIPconsIsModifiable, Cons*) \
    F(Bool, SCIPconsIsPropagated, Cons*) \
    F(Retcode, SCIPcreateConsBasicLinear, Scip*, Cons**, const char*, int, Var**, const double*, double, double) \
    F(Retcode, SCIPcreateOrigSol, Scip*, Sol**, Heur*) \
    F(Retcode, SCIPcreateSol, Scip*, Sol**, Heur*) \
    F(Retcode, SCIPcreateVarBasic, Scip*, Var**, const char*, double, double, double, int) \
    F(Retcode, SCIPdropEvent, Scip*, std::uint64_t, Eventhdlr*, void*, int) \
    F(Retcode, SCIPdropVarEvent, Scip*, Var*, std::uint64_t, Eventhdlr*, void*, int) \
    F(Retcode, SCIPendProbing, Scip*) \
    F(double, SCIPepsilon, Scip*) \
    F(std::uint64_t, SCIPeventGetType, Event*) \
    F(void*, SCIPeventhdlrGetData, Eventhdlr*) \
    F(double, SCIPfeastol, Scip*) \
    F(Conshdlr*, SCIPfindConshdlr, Scip*, const char*) \
    F(Eventhdlr*, SCIPfindEventhdlr, Scip*, const char*) \
    F(Cons*, SCIPfindOrigCons, Scip*, const char*) \
    F(Retcode, SCIPfixVar, Scip*, Var*, double, Bool*, Bool*) \
    F(Retcode, SCIPfreeSol, Scip*, Sol**) \
    F(Sol*, SCIPgetBestSol, Scip*) \
    F(Var*, SCIPgetBinaryVarIndicator, Cons*) \
    F(Retcode, SCIPgetBoolParam, Scip*, const char*, Bool*) \
    F(double*, SCIPgetBoundsBounddisjunction, Scip*, Cons*) \
    F(int*, SCIPgetBoundtypesBounddisjunction, Scip*, Cons*) \
    F(Clique**, SCIPgetCliques, Scip*) \
    F(Retcode, SCIPgetConsNVars, Scip*, Cons*, int*, Bool*) \
    F(Cons**, SCIPgetConss, Scip*) \
    F(Retcode, SCIPgetConsVals, Scip*, Cons*, double*, int, Bool*) \
    F(Retcode, SCIPgetConsVars, Scip*, Cons*, Var**, int, Bool*) \
    F(double, SCIPgetCutoffbound, Scip*) \
    F(int, SCIPgetDepth, Scip*) \
    F(double, SCIPgetLhsLinear, Scip*, Cons*) \
    F(int, SCIPgetNActiveBenders, Scip*) \
    F(int, SCIPgetNActivePricers, Scip*) \
    F(int, SCIPgetNCliques, Scip*) \
    F(int, SCIPgetNConss, Scip*) \
    F(long long, SCIPgetNLPIterations, Scip*) \
    F(int, SCIPgetNLPRows, Scip*) \
    F(long long, SCIPgetNLPs, Scip*) \
    F(int, SCIPgetNOrigConss, Scip*) \
    F(int, SCIPgetNOrigVars, Scip*) \
    F(long long, SCIPgetNStrongbranchLPIterations, Scip*) \
    F(long long, SCIPgetNStrongbranchs, Scip*) \
    F(long long, SCIPgetNTotalNodes, Scip*) \
    F(int, SCIPgetNVars, Scip*) \
    F(int, SCIPgetNVarsAnd, Scip*, Cons*) \
    F(int, SCIPgetNVarsBounddisjunction, Scip*, Cons*) \
    F(int, SCIPgetNVarsOr, Scip*, Cons*) \
    F(int, SCIPgetNVarsSOS1, Scip*, Cons*) \
    F(int, SCIPgetNVarsSOS2, Scip*, Cons*) \
    F(Cons**, SCIPgetOrigConss, Scip*) \
    F(Var**, SCIPgetOrigVars, Scip*) \
    F(Retcode, SCIPgetProbvarSum, Scip*, Var**, double*, double*) \
    F(Var*, SCIPgetResultantAnd, Scip*, Cons*) \
    F(Var*, SCIPgetResultantOr, Scip*, Cons*) \
    F(double, SCIPgetRhsLinear, Scip*, Cons*) \
    F(Var*, SCIPgetSlackVarIndicator, Cons*) \
    F(Retcode, SCIPgetSolVals, Scip*, Sol*, int, Var* const*, double*) \
    F(int, SCIPgetStage, Scip*) \
    F(double, SCIPgetVarLbAtIndex, Scip*, Var*, BoundChangeIndex*, Bool) \
    F(Var**, SCIPgetVars, Scip*) \
    F(Var**, SCIPgetVarsAnd, Scip*, Cons*) \
    F(Var**, SCIPgetVarsBounddisjunction, Scip*, Cons*) \
    F(Var**, SCIPgetVarsOr, Scip*, Cons*) \
    F(Var**, SCIPgetVarsSOS1, Scip*, Cons*) \
    F(Var**, SCIPgetVarsSOS2, Scip*, Cons*) \
    F(double, SCIPgetVarUbAtIndex, Scip*, Var*, BoundChangeIndex*, Bool) \
    F(void, SCIPheurSetTimingmask, Heur*, unsigned) \
    F(Retcode, SCIPincludeEventhdlrBasic, Scip*, Eventhdlr**, const char*, const char*, EventCallback, void*) \
    F(Retcode, SCIPincludePropBasic, Scip*, Prop**, const char*, const char*, int, int, Bool, unsigned, ExecCallback, void*) \
    F(Retcode, SCIPinferVarLbProp, Scip*, Var*, double, Prop*, int, Bool, Bool*, Bool*) \
    F(Retcode, SCIPinferVarUbProp, Scip*, Var*, double, Prop*, int, Bool, Bool*, Bool*) \
    F(double, SCIPinfinity, Scip*) \
    F(Retcode, SCIPinitConflictAnalysis, Scip*, int, Bool) \
    F(Retcode, SCIPinterruptSolve, Scip*) \
    F(Bool, SCIPisConflictAnalysisApplicable, Scip*) \
    F(Bool, SCIPisObjChangedProbing, Scip*) \
    F(Bool, SCIPisReoptEnabled, Scip*) \
    F(Bool, SCIPisStopped, Scip*) \
    F(void*, SCIPpropGetData, Prop*) \
    F(Retcode, SCIPreleaseCons, Scip*, Cons**) \
    F(Retcode, SCIPreleaseVar, Scip*, Var**) \
    F(Retcode, SCIPsetEventhdlrExit, Scip*, Eventhdlr*, StageCallback) \
    F(Retcode, SCIPsetEventhdlrExitsol, Scip*, Eventhdlr*, StageCallback) \
    F(Retcode, SCIPsetEventhdlrInit, Scip*, Eventhdlr*, StageCallback) \
    F(Retcode, SCIPsetEventhdlrInitsol, Scip*, Eventhdlr*, StageCallback) \
    F(Retcode, SCIPsetPropResprop, Scip*, Prop*, ResolveCallback) \
    F(Retcode, SCIPsetSolVals, Scip*, Sol*, int, Var* const*, const double*) \
    F(Retcode, SCIPsolve, Scip*) \
    F(Retcode, SCIPstartProbing, Scip*) \
    F(Retcode, SCIPtightenVarLb, Scip*, Var*, double, Bool, Bool*, Bool*) \
    F(Retcode, SCIPtightenVarUb, Scip*, Var*, double, Bool, Bool*, Bool*) \
    F(Retcode, SCIPtrySol, Scip*, Sol*, Bool, Bool, Bool, Bool, Bool, Bool*) \
    F(double*, SCIPvarGetImplBounds, Var*, Bool) \
    F(int*, SCIPvarGetImplTypes, Var*, Bool) \
    F(Var**, SCIPvarGetImplVars, Var*, Bool) \
    F(int, SCIPvarGetIndex, Var*) \
    F(double, SCIPvarGetLbGlobal, Var*) \
    F(double, SCIPvarGetLbLocal, Var*) \
    F(double, SCIPvarGetLbOriginal, Var*) \
    F(double, SCIPvarGetMultaggrConstant, Var*) \
    F(int, SCIPvarGetMultaggrNVars, Var*) \
    F(double*, SCIPvarGetMultaggrScalars, Var*) \
    F(Var**, SCIPvarGetMultaggrVars, Var*) \
    F(const char*, SCIPvarGetName, Var*) \
    F(double, SCIPvarGetNegationConstant, Var*) \
    F(Var*, SCIPvarGetNegationVar, Var*) \
    F(int, SCIPvarGetNImpls, Var*, Bool) \
    F(double, SCIPvarGetObj, Var*) \
    F(Retcode, SCIPvarGetOrigvarSum, Var**, double*, double*) \
    F(int, SCIPvarGetProbindex, Var*) \
    F(int, SCIPvarGetStatus, Var*) \
    F(double, SCIPvarGetUbGlobal, Var*) \
    F(double, SCIPvarGetUbLocal, Var*) \
    F(double, SCIPvarGetUbOriginal, Var*) \
    F(Bool, SCIPvarIsBinary, Var*) \
    F(Bool, SCIPvarIsDeletable, Var*) \
    F(Bool, SCIPvarIsIntegral, Var*) \
    F(Bool, SCIPvarIsNegated, Var*) \
    F(Bool, SCIPvarsHaveCommonClique, Var*, Bool, Var*, Bool, Bool)
// clang-format on

#define GP_DECLARE(Return, name, ...) inline Return (*name)(__VA_ARGS__) = nullptr;
GP_SCIP_FUNCTIONS(GP_DECLARE)
#undef GP_DECLARE

// Fills the table with address_of(name).
template <class AddressOf> void load(AddressOf address_of) {
#define GP_LOAD(Return, name, ...) name = reinterpret_cast<decltype(name)>(address_of(#name));
    GP_SCIP_FUNCTIONS(GP_LOAD)
#undef GP_LOAD
}

// A function of SCIP has failed.
struct CallError : std::runtime_error {
    using std::runtime_error::runtime_error;
};

// PySCIPOpt gives SCIP the code kError when a Python callback raises an exception.
struct CallbackError : CallError {
    using CallError::CallError;
};

inline void check(Retcode code, const char* call) {
    if (code == kError) throw CallbackError(std::string("a callback has failed within ") + call);
    if (code != kOkay)
        throw CallError(std::string(call) + " returned SCIP's error code " + std::to_string(code));
}

// SCIP may call the user's Python plugins from any function that can fail.
#define GP_CALL(function, ...) \
    check(may_be_last([&] { return (function)(__VA_ARGS__); }), #function)

inline bool is_active(Var* var) {
    const int status = SCIPvarGetStatus(var);
    return status == kLoose || status == kColumn;
}

}  // namespace gpuprop::scip
