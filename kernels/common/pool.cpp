#include "pool.h"

#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <system_error>
#include <thread>
#include <utility>
#include <vector>

#include "system.h"

namespace gpuprop {
namespace {

using Clock = std::chrono::steady_clock;

constexpr auto kSpinTime = std::chrono::microseconds(200);

// A caller that learns late of a job's end shares its core with a spinning worker, as
// happens on a crowded host. It is then better off alone for a while.
constexpr auto kLate = kSpinTime / 2;
constexpr std::chrono::microseconds kShortestRest{1000}, kLongestRest{256'000};

void relax() {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#endif
}

// Spins until done() or for kSpinTime: waking a sleeping thread costs more than most tasks do.
template <class Done> bool spin_until(Done done) {
    const auto deadline = Clock::now() + kSpinTime;
    do {
        for (int i = 0; i < 32; ++i, relax())
            if (done()) return true;
    } while (Clock::now() < deadline);
    return false;
}

class Pool {
public:
    std::mutex turn;  // held by the one caller that the workers serve

    bool is_resting() const { return Clock::now() < rest_until_; }

    void run(int threads, int count, const std::function<void(int, int)>& task) {
        task_ = &task;
        back_ = count;
        unfinished_ = count;
        offer_ = std::uint64_t(threads) << 32 | std::uint32_t(count);
        const bool wakes_workers = sleepers_ > 0;
        rouse(threads);
        work(0);
        while (!spin_until([&] { return unfinished_ == 0; })) std::this_thread::yield();
        rest_if_late(wakes_workers);
        if (failed_.exchange(false)) std::rethrow_exception(std::move(failure_));
    }

private:
    void rouse(int threads) {
        try {
            while (int(workers_.size()) + 1 < threads) {
                workers_.emplace_back(&Pool::serve, this, int(workers_.size()) + 1);
                callers_core_ = -1;
            }
        } catch (const std::system_error&) {
            // No more threads to be had: the caller does the work.
        }
        keep_workers_off_this_core();
        if (sleepers_ == 0) return;
        {
            const std::lock_guard<std::mutex> lock(mutex_);
            ++alarms_;
            sleepers_ = 0;
        }
        alarm_.notify_all();
    }

    // In a virtual machine an idle core looks busy to Linux, which then wakes a worker on the
    // caller's core, where the two take turns.
    void keep_workers_off_this_core() {
        const int core = system::current_core();
        if (std::exchange(callers_core_, core) != core) system::keep_off_core(workers_, core);
    }

    // Only waking a worker places it on a core, so only that can show that a core is free again.
    void rest_if_late(bool woke_workers) {
        const auto now = Clock::now();
        if (now - last_task_end_.load() > kLate) {
            rest_ = std::min(4 * rest_, kLongestRest);
            rest_until_ = now + rest_;
        } else if (woke_workers) {
            rest_ = std::max(rest_ * 3 / 4, kShortestRest);
        }
    }

    static bool is_open(std::uint64_t offer, int worker) {
        return std::uint32_t(offer) != 0 && worker < int(offer >> 32);
    }

    // The caller takes tasks from the front and the workers from the back, so that in like jobs
    // each finds its data in its own cache.
    void work(int worker) {
        int front = 0;
        for (std::uint64_t offer = offer_; is_open(offer, worker);) {
            if (!offer_.compare_exchange_weak(offer, offer - 1)) continue;
            try {
                if (!failed_) (*task_)(worker ? --back_ : front++, worker);
            } catch (...) {
                if (!failed_.exchange(true)) failure_ = std::current_exception();
            }
            last_task_end_.store(Clock::now(), std::memory_order_relaxed);
            --unfinished_;
            offer = offer_;
        }
    }

    void serve(int worker) {
        for (;;) {
            while (spin_until([&] { return is_open(offer_, worker); })) work(worker);
            std::unique_lock<std::mutex> lock(mutex_);
            ++sleepers_;
            alarm_.wait(lock, [&, seen = alarms_] { return alarms_ != seen; });
        }
    }

    // Threads allowed (high half) and tasks unclaimed (low half). A claim keeps the job alive.
    alignas(64) std::atomic<std::uint64_t> offer_{0};
    std::atomic<int> unfinished_{0};
    std::atomic<Clock::time_point> last_task_end_{};
    const std::function<void(int, int)>* task_ = nullptr;
    std::atomic<int> back_{0};
    std::atomic<bool> failed_{false};
    std::exception_ptr failure_;

    alignas(64) std::atomic<int> sleepers_{0};
    std::mutex mutex_;
    std::condition_variable alarm_;
    unsigned alarms_ = 0;
    std::vector<std::thread> workers_;
    int callers_core_ = -1;
    std::chrono::microseconds rest_ = kShortestRest;
    Clock::time_point rest_until_;
};

// Never freed: workers outlive static destructors, and a forked child has none of them to join.
Pool* pool = (system::call_in_forked_children([] { pool = new Pool; }), new Pool);

}  // namespace

void parallel_for(int threads, int count, const std::function<void(int, int)>& task) {
    if (threads > 1 && count > 1) {
        const std::unique_lock<std::mutex> turn(pool->turn, std::try_to_lock);
        if (turn && !pool->is_resting()) return pool->run(threads, count, task);
    }
    for (int index = 0; index < count; ++index) task(index, 0);
}

int useful_threads(std::size_t size, std::size_t per_thread, int threads) {
    return int(std::clamp<std::size_t>(size / per_thread, 1, threads));
}

}  // namespace gpuprop
