// Carries a Python exception out of a SCIP callback, to the line that started the solve.
//
// PySCIPOpt would print the exception and drop it. A signal handler can raise one before the first
// line of a Python function, so only compiled code around that function catches them all.
#include <memory>
#include <utility>

#include "../gil.h"

namespace gpuprop {
namespace {

namespace nb = nanobind;

struct Deferred {
    nb::object error;
    nb::object caller;       // the frame that called into SCIP
    nb::object instruction;  // and where it waits
};

nb::object current_frame() {
    PyFrameObject* frame = PyEval_GetFrame();
    return frame ? nb::borrow(reinterpret_cast<PyObject*>(frame)) : nb::none();
}

nb::object instruction_of(nb::handle frame) { return nb::getattr(frame, "f_lasti", nb::none()); }

nb::object frame_before(nb::handle frame) { return nb::getattr(frame, "f_back", nb::none()); }

bool is_in_a_callback(const Deferred& deferred) {
    for (nb::object frame = current_frame(); !(frame = frame_before(frame)).is_none();)
        if (frame.is(deferred.caller)) return instruction_of(frame).equal(deferred.instruction);
    return false;
}

void set_error(nb::handle error) { PyErr_SetObject(error.type().ptr(), error.ptr()); }

Deferred* waiting = nullptr;  // for the main thread

// Python runs it between two instructions, as it would a signal handler.
int raise_when_back(void*) {
    if (is_in_a_callback(*waiting) && Py_AddPendingCall(raise_when_back, nullptr) == 0) return 0;
    const std::unique_ptr<Deferred> deferred(std::exchange(waiting, nullptr));
    set_error(deferred->error);
    return -1;
}

// Only the main thread gets pending calls. Another can be sent the class of an exception.
void defer(nb::handle error) {
    if (PyType_Check(error.ptr())) {
        PyThreadState_SetAsyncExc(PyThread_get_thread_ident(), error.ptr());
    } else if (!waiting) {  // the first one counts
        const nb::object caller = current_frame();
        waiting = new Deferred{nb::borrow(error), caller, instruction_of(caller)};
        if (Py_AddPendingCall(raise_when_back, nullptr) != 0)
            delete std::exchange(waiting, nullptr);
    }
}

nb::object take_error() { return nb::borrow(nb::python_error().value()); }

struct Guard {
    nb::object method, nothing, handle, answer;

    nb::object operator()(nb::args arguments, nb::kwargs keywords) const {
        // An exception that is due already must not keep the method from running.
        nb::object error = call_python(nothing, nb::tuple()) ? nb::object() : take_error();
        nb::object result = call_python(method, arguments, keywords);
        if (!result) {
            const nb::object own = take_error();
            if (!error) error = own;
            result = answer;
        }
        if (!error) return result;

        nb::object sent = call_python(handle, nb::make_tuple(arguments[0], error));
        if (!sent) take_error(), sent = error;  // a second signal, so this is the main thread
        if (sent.is_none()) {
            set_error(error);
            throw nb::python_error();
        }
        if (!sent.is(Py_False)) defer(sent);
        return result;
    }
};

}  // namespace

// guarded(method, nothing, handle, answer) is a method that, on an exception, returns `answer`.
// handle(self, error) then says what to raise once SCIP has returned: an exception in the main
// thread, a class in another, False for nothing, or None to raise the error at once. `nothing` is
// an empty function.
void bind_guard(nb::module_& module) {
    module.def(
        "guarded", [](nb::object method, nb::object nothing, nb::object handle, nb::object answer) {
            return nb::cpp_function(
                [guard = Guard{method, nothing, handle, answer}](
                    nb::handle self, nb::args arguments, nb::kwargs keywords) {
                    return guard(nb::borrow<nb::args>(nb::make_tuple(self) + arguments), keywords);
                },
                nb::is_method());
        });
}

}  // namespace gpuprop
