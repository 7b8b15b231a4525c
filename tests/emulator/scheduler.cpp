// Runs a grid of fibers: blocks and threads in a seeded random order, with every barrier and
// shuffle checked. It is stricter than a GPU: a thread that has returned does not count as having
// reached a barrier.
#include "scheduler.h"

#include <pthread.h>

#include <algorithm>
#include <cstring>
#include <memory>
#include <numeric>
#include <random>
#include <stdexcept>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "fiber.h"

#ifdef __APPLE__
#error "the emulator needs an ELF linker"
#endif
extern "C" __attribute__((weak, visibility("hidden"))) char __start_simt_shared[],
    __stop_simt_shared[];

namespace simt {
namespace {

constexpr unsigned kWarp = 32;
constexpr int kPoison = 0x7f;  // a huge number, whether read as int, float or double

struct Thread {
    enum State { kReady, kAtBarrier, kAtShuffle, kAtGrid, kDone } state;
    unsigned site;  // a barrier's line, or a shuffle's mask
    int distance;
    std::uint64_t given, received;
    Fiber fiber;
};

std::vector<Thread> pool;
std::unique_ptr<Body> body, next_body;
unsigned tail_launches_left;
SIMT_PER_BLOCK Thread* running;
thread_local std::minstd_rand shuffler;

void wait(Thread::State state, unsigned site) {
    running->state = state;
    running->site = site;
    running->fiber.pause();
}

void enter() {
    running->fiber.entered();
    (*body)();
    wait(Thread::kDone, 0);
}

std::vector<unsigned> order_of(unsigned count, const Launch& launch) {
    std::vector<unsigned> order(count);
    std::iota(order.begin(), order.end(), 0);
    if (launch.seed) std::shuffle(order.begin(), order.end(), shuffler);
    return order;
}

class Block {
public:
    Block(const Launch& launch, unsigned index, Thread* threads)
        : launch_(launch),
          index_(index),
          threads_(threads),
          order_(order_of(launch.threads, launch)),
          shared_(__stop_simt_shared - __start_simt_shared, char(kPoison)) {
        for (unsigned t = 0; t < launch.threads; ++t) {
            threads[t].state = Thread::kReady;
            threads[t].fiber.start(enter);
        }
    }

    // Runs to the end, or to a grid barrier. Returns whether it has ended.
    bool advance() {
        std::copy(shared_.begin(), shared_.end(), __start_simt_shared);
        release_all(Thread::kAtGrid);
        do {
            if (launch_.seed && shuffler() % 2) std::reverse(order_.begin(), order_.end());
            for (const unsigned t : order_) {
                if (threads_[t].state != Thread::kReady) continue;
                place = {{t}, {index_}, {launch_.threads}, {launch_.blocks}};
                (running = &threads_[t])->fiber.resume();
            }
        } while (release_shuffles() || release_all(Thread::kAtBarrier));
        if (all_at(Thread::kDone)) return true;
        if (!all_at(Thread::kAtGrid))
            throw std::runtime_error(
                std::string(any_at(Thread::kAtShuffle) ? "a shuffle" : "a barrier") +
                " that some threads of block " + std::to_string(index_) + " never reach");
        std::copy_n(__start_simt_shared, shared_.size(), shared_.begin());
        return false;
    }

private:
    bool any_at(Thread::State state) const {
        return std::any_of(threads_, threads_ + launch_.threads,
                           [&](const Thread& t) { return t.state == state; });
    }

    bool all_at(Thread::State state) const {
        return std::all_of(threads_, threads_ + launch_.threads, [&](const Thread& t) {
            return t.state == state && t.site == threads_->site;
        });
    }

    bool release_all(Thread::State state) {
        if (!all_at(state)) return false;
        for (unsigned t = 0; t < launch_.threads; ++t) threads_[t].state = Thread::kReady;
        return true;
    }

    bool release_shuffles() {
        bool released = false;
        for (unsigned t = 0; t < launch_.threads; ++t)
            if (threads_[t].state == Thread::kAtShuffle) released |= release_shuffle(t);
        return released;
    }

    bool release_shuffle(unsigned caller) {
        const unsigned mask = threads_[caller].site, first = caller - caller % kWarp;
        if (!(mask >> caller % kWarp & 1))
            throw std::runtime_error("a shuffle whose mask lacks its caller");
        Thread* warp = threads_ + first;
        for (unsigned lane = 0; lane < kWarp; ++lane)
            if (mask >> lane & 1)
                if (first + lane >= launch_.threads || warp[lane].state != Thread::kAtShuffle ||
                    warp[lane].site != mask)
                    return false;
        for (unsigned lane = 0; lane < kWarp; ++lane) {
            if (!(mask >> lane & 1)) continue;
            const unsigned source = lane ^ warp[lane].distance;
            if (!(mask >> source & 1))
                throw std::runtime_error("a shuffle from a lane outside its mask");
            warp[lane].received = warp[source].given;
            warp[lane].state = Thread::kReady;
        }
        return true;
    }

    const Launch& launch_;
    const unsigned index_;
    Thread* const threads_;
    std::vector<unsigned> order_;
    std::vector<char> shared_;
};

#ifdef SIMT_THREADS
void run_grid(const Launch& launch) {
    pool.resize(std::max(pool.size(), std::size_t(launch.threads) * launch.blocks));
    pthread_barrier_t grid;
    pthread_barrier_init(&grid, nullptr, launch.blocks);
    std::vector<std::thread> threads;
    for (unsigned b = 0; b < launch.blocks; ++b)
        threads.emplace_back([&, b] {
            for (Block block(launch, b, &pool[b * launch.threads]); !block.advance();)
                pthread_barrier_wait(&grid);
        });
    for (std::thread& thread : threads) thread.join();
    pthread_barrier_destroy(&grid);
}
#else
void run_grid(const Launch& launch) {
    const std::size_t fibers =
        std::size_t(launch.threads) * (launch.cooperative ? launch.blocks : 1);
    if (pool.size() < fibers) pool.resize(fibers);
    if (!launch.cooperative) {
        for (const unsigned b : order_of(launch.blocks, launch))
            if (!Block(launch, b, pool.data()).advance())
                throw std::runtime_error("a grid barrier in a launch that is not cooperative");
        return;
    }
    std::vector<Block> blocks;
    for (unsigned b = 0; b < launch.blocks; ++b)
        blocks.emplace_back(launch, b, &pool[b * launch.threads]);
    for (unsigned ended = 0; ended < launch.blocks;) {
        for (const unsigned b : order_of(launch.blocks, launch)) ended += blocks[b].advance();
        if (ended % launch.blocks)
            throw std::runtime_error("a grid barrier that some blocks never reach");
    }
}
#endif

}  // namespace

SIMT_PER_BLOCK Place place;

void wait_at_barrier(int line) { wait(Thread::kAtBarrier, line); }
void wait_for_grid() { wait(Thread::kAtGrid, 0); }

std::uint64_t shuffle_xor(unsigned mask, std::uint64_t value, int distance) {
    running->given = value;
    running->distance = distance;
    wait(Thread::kAtShuffle, mask);
    return running->received;
}

int launch_after(Body* kernel) {
    constexpr int kPendingCountExceeded = 69;
    std::unique_ptr<Body> owned(kernel);
    if (!tail_launches_left) return kPendingCountExceeded;
    --tail_launches_left;
    next_body = std::move(owned);
    return 0;
}

const char* run(const Launch& launch, Body* kernel) {
    static std::string fault;
    shuffler.seed(launch.seed);
    tail_launches_left = launch.tail_launches;
    try {
        for (next_body.reset(kernel); (body = std::move(next_body));) run_grid(launch);
    } catch (const std::runtime_error& error) {
        return (fault = error.what()).c_str();
    }
    return nullptr;
}

}  // namespace simt
