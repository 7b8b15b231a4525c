// A function with a stack of its own, which can pause and be resumed.
#pragma once

#include <cstdint>
#include <memory>

#if !defined(__x86_64__) || !defined(__linux__)
#define _XOPEN_SOURCE 700
#include <ucontext.h>
#endif

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
inline void __sanitizer_start_switch_fiber(void**, const void*, std::size_t) {}
inline void __sanitizer_finish_switch_fiber(void*, const void**, std::size_t*) {}
inline void __asan_unpoison_memory_region(const volatile void*, std::size_t) {}
#endif

namespace simt {

#if defined(__x86_64__) && defined(__linux__)
// swapcontext makes a system call, which would be most of the emulator's time.
extern "C" void simt_switch(void** from, void* to);
asm(R"(
    .pushsection .text
    .hidden simt_switch
    .globl simt_switch
simt_switch:
    push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15
    mov %rsp, (%rdi)
    mov %rsi, %rsp
    pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp
    pop %rax
    jmp *%rax
    .popsection
)");

struct Context {
    void* top;
    void prepare(char* stack, std::size_t size, void (*entry)()) {
        void** end = reinterpret_cast<void**>(stack + size);
        end[-1] = nullptr;
        end[-2] = reinterpret_cast<void*>(entry);
        top = end - 8;
    }
    void switch_to(Context& other) { simt_switch(&top, other.top); }
};
#else
struct Context {
    ucontext_t state;
    void prepare(char* stack, std::size_t size, void (*entry)()) {
        getcontext(&state);
        state.uc_stack.ss_sp = stack;
        state.uc_stack.ss_size = size;
        makecontext(&state, entry, 0);
    }
    void switch_to(Context& other) { swapcontext(&state, &other.state); }
};
#endif

class Fiber {
public:
    // `entry` must call `entered` first, and never return.
    void start(void (*entry)()) {
        __asan_unpoison_memory_region(stack_.get(), kStack);
        own_.prepare(stack_.get(), kStack, entry);
    }

    void entered() { __sanitizer_finish_switch_fiber(nullptr, &caller_stack_, &caller_size_); }

    void resume() {
        __sanitizer_start_switch_fiber(nullptr, stack_.get(), kStack);
        caller_.switch_to(own_);
        __sanitizer_finish_switch_fiber(nullptr, nullptr, nullptr);
    }

    void pause() {
        __sanitizer_start_switch_fiber(nullptr, caller_stack_, caller_size_);
        own_.switch_to(caller_);
        entered();
    }

private:
    static constexpr std::size_t kStack = 65536 + 576;  // off a power of two, for the cache's sake

    std::unique_ptr<char[]> stack_{new char[kStack]};
    Context own_, caller_;
    const void* caller_stack_ = nullptr;
    std::size_t caller_size_ = 0;
};

}  // namespace simt
