// The two callbacks of an included propagator that SCIP has no harmless way to replace.
//
// In SCIP 10's SCIP_Prop, the pointers proppresol, propexec, propresprop and propdata follow each
// other. The last has a getter, so its value shows where they are.
#pragma once

#include <cstring>

#include "api.h"

namespace gpuprop::scip {

class Slot {
public:
    enum Callback { kPresolve = 3, kExec = 2, kResolve = 1 };  // places before the data

    Slot(Prop* prop, Callback callback) {
        void* const data = SCIPpropGetData(prop);
        for (int word = kPresolve; data && word < kWordsSearched; ++word) {
            place_ = reinterpret_cast<char*>(prop) + word * sizeof(void*);
            if (get<void*>() != data) continue;
            place_ -= callback * sizeof(void*);
            return;
        }
        throw std::runtime_error("this build of SCIP lays out its propagators in an unknown way");
    }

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
    static constexpr int kWordsSearched = 24;  // the struct is longer than this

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
