// The callbacks of included plugins that SCIP has no harmless way to replace.
//
// In SCIP 10's SCIP_Prop, the pointers proppresol, propexec, propresprop and propdata follow each
// other, as do heurexec and heurdata in SCIP_Heur. The data has a getter, so its value shows where
// they are.
#pragma once

#include <cstring>

#include "api.h"

namespace gpuprop::scip {

class Slot {
public:
    enum Callback { kPresolve = 3, kExec = 2, kResolve = 1 };  // places before the data

    Slot(Prop* prop, Callback callback) : Slot(prop, SCIPpropGetData(prop), callback) {}
    explicit Slot(Heur* heur) : Slot(heur, SCIPheurGetData(heur), 1) {}

    template <class Pointer> Pointer get() const {
        Pointer pointer;
        std::memcpy(&pointer, place_, sizeof pointer);
        return pointer;
    }

    template <class Pointer> Pointer exchange(Pointer pointer) const {
        const Pointer old = get<Pointer>();
        std::memcpy(place_, &pointer, sizeof pointer);
        return old;
    }

private:
    static constexpr int kWordsSearched = 24;

    Slot(void* plugin, void* data, int places_before) {
        for (int word = places_before; data && word < kWordsSearched; ++word) {
            place_ = static_cast<char*>(plugin) + word * sizeof(void*);
            if (get<void*>() != data) continue;
            place_ -= places_before * sizeof(void*);
            return;
        }
        throw std::runtime_error("this build of SCIP lays out its plugins in an unknown way");
    }

    char* place_ = nullptr;
};

// Keeps SCIP's probing from presolving. A parameter would leak into copies and the user's settings.
class ProbingPause {
public:
    explicit ProbingPause(Prop* probing)
        : slot_(probing, Slot::kPresolve), callback_(slot_.exchange<void*>(nullptr)) {}

    // Call it while SCIP lives; the destructor does not.
    void end() { slot_.exchange(callback_); }

private:
    Slot slot_;
    void* callback_;
};

}  // namespace gpuprop::scip
