#include "rounds.h"

#include <algorithm>
#include <atomic>
#include <utility>

#include "../common/pool.h"

namespace gpuprop {
namespace {

// A batch reads one state of the box. Small ones let later rows see earlier changes, and threads
// need large ones. Their sizes, in packets, follow from the round alone, so threads change no bit.
constexpr std::size_t kBatchesPerRound = 8;
constexpr std::size_t kSmallBatch = 128, kLeastLargeBatch = 1024, kLargestBatch = 16 << 10;
constexpr int kChunksPerThread = 2;
constexpr int kPacksPerTask = 512;

// Less than this does not pay for waking a thread and moving data to its cache.
constexpr std::size_t kMatrixPacketsPerThread = 5 << 10, kBatchPacketsPerThread = 512;
constexpr std::size_t kPacksPerThread = 1024, kCandidatesPerThread = 512;

// Path sweeps cost tens of SIMD sweeps, so they come when that many have not been enough.
// A long run of small rounds is the mark of a chain, so each round counts too.
constexpr std::int64_t kSweepsBeforePaths = 32;
constexpr std::int64_t kWorkPerRound = 2048;

// From a sample, since a pass over a large round would cost a few percent of scanning it.
std::size_t packets_in(Span<std::uint32_t> round, const Unit* units) {
    const std::size_t stride = round.size() / 32 + 1;
    std::size_t packets = 0;
    for (std::size_t i = stride / 2; i < std::size_t(round.size()); i += stride)
        packets += units[round.first[i]].packets;
    return packets * stride;
}

std::size_t batch_for(std::size_t round) {
    const std::size_t share = round / kBatchesPerRound;
    return share < kLeastLargeBatch ? kSmallBatch : std::min(share, kLargestBatch);
}

std::size_t room_for(std::size_t packets) { return 2 * kLanes * packets + kLanes; }

// A batch ends with the unit that fills it.
std::size_t batch_room(const Layout& layout, int threads) {
    const std::size_t packets = batch_for(layout.size) + layout.longest;
    return room_for(packets) + threads * kChunksPerThread * room_for(0);
}

// A candidate that passes a bound set earlier in the batch stops there. That earlier change wakes
// the candidate's row, which then judges the violation.
GP_RULE void lift(double* box, std::uint32_t literal, double candidate) {
    box[literal] = larger(box[literal], smaller(candidate, -box[literal ^ 1]));
}

}  // namespace

RoundLoop::RoundLoop(const Layout& layout, const SimdKernels& kernels,
                     Tolerances<double> tolerances, int threads)
    : layout_(layout),
      kernels_(kernels),
      tolerances_(tolerances),
      threads_(useful_threads(layout.size, kMatrixPacketsPerThread, threads)),
      worklist_(layout, kernels, threads),
      trail_(layout),
      box_(2 * std::size_t(layout.matrix.columns)),
      unusual_(layout.integer.size()),
      is_filled_(Buffer<std::uint8_t>::zeros(layout.integer.size())),
      moved_(Buffer<std::uint8_t>::zeros(2 * kLanes * layout.integer.size())),
      candidate_literals_(batch_room(layout, threads_)),
      candidate_bounds_(batch_room(layout, threads_)),
      sources_(batch_for(layout.size) + 1) {}

Status RoundLoop::propagate(Bounds bounds, BoundsOut out, Pass& pass, Budget& budget) {
    const RoundDown guard;
    if (!std::exchange(is_tidy_, false)) {
        std::fill_n(is_filled_.data(), is_filled_.size(), false);
        std::fill_n(moved_.data(), moved_.size(), 0);
    }
    has_moved_ = false;
    trail_.begin(pass.sides == kMixed && layout_.is_mixed);
    const Status status = load(bounds, out) ? iterate(pass, budget) : kInfeasible;
    if (has_moved_) store(out);
    const std::size_t done = layout_.matrix.columns / kLanes * kLanes;
    store_box(&box_[2 * done], layout_.matrix.columns % kLanes,
              {out.lower + done, out.upper + done});
    std::fill_n(&moved_[2 * done], 2 * kLanes, 0);
    if (pass.unconfirmed && status == kConverged &&
        confirms(bounds, {out.lower, out.upper}, budget))
        pass.unconfirmed = false;
    is_tidy_ = true;
    return status;
}

// Runs task(first column, columns) over all full packs of columns.
template <class Task> void RoundLoop::split_columns(Task task) {
    const int packs = layout_.matrix.columns / kLanes;
    const int threads = useful_threads(packs, kPacksPerThread, threads_);
    parallel_for(threads, (packs + kPacksPerTask - 1) / kPacksPerTask, [&](int index, int) {
        const RoundDown guard;
        const int first = index * kPacksPerTask;
        const std::size_t j = std::size_t(first) * kLanes;
        task(j, Columns{std::min(kPacksPerTask, packs - first), &layout_.integer[first],
                        &box_[2 * j], &unusual_[first], &is_filled_[first], &moved_[2 * j]});
    });
}

bool RoundLoop::load(Bounds bounds, BoundsOut out) {
    std::atomic<bool> regular{true};
    split_columns([&](std::size_t j, Columns columns) {
        if (!kernels_.load({bounds.lower + j, bounds.upper + j}, tolerances_, columns,
                           out.lower ? BoundsOut{out.lower + j, out.upper + j} : out))
            regular = false;
    });
    const int columns = layout_.matrix.columns, done = regular ? columns - columns % kLanes : 0;
    std::uint8_t& last = unusual_[columns / kLanes] = 0;
    for (int j = columns - columns % kLanes; j < columns; ++j)
        last |= (bounds.lower[j] != 0 || bounds.upper[j] != 1) << (j % kLanes);
    if (!regular) mark_all_moved();
    return load_box({bounds.lower + done, bounds.upper + done}, layout_.matrix.integer + done,
                    columns - done, tolerances_, &box_[2 * std::size_t(done)]);
}

void RoundLoop::fill() {
    split_columns([&](std::size_t, Columns columns) { kernels_.fill(columns); });
}

void RoundLoop::store(BoundsOut out) {
    split_columns([&](std::size_t j, Columns columns) {
        kernels_.store(columns, {out.lower + j, out.upper + j});
    });
}

// For bound changes that do not come from a scan's candidates.
void RoundLoop::mark_all_moved() {
    trail_.give_up();
    std::fill_n(moved_.data(), moved_.size(), 1);
    has_moved_ = true;
}

Status RoundLoop::iterate(Pass& pass, Budget& budget) {
    std::int64_t next_paths = kSweepsBeforePaths * kLanes * std::int64_t(layout_.size);
    const auto effort = [&] { return budget.work() + kWorkPerRound * budget.rounds(); };
    worklist_.start(unusual_.data(), pass.sides);
    if (!worklist_.empty()) fill();
    while (!worklist_.empty()) {
        if (!budget.begin_round()) return kLimit;
        if (!run_round(worklist_.take_round(), pass, budget)) return kInfeasible;
        budget.spend(worklist_.wake());
        if (effort() < next_paths || worklist_.empty()) continue;

        mark_all_moved();
        if (!paths_) paths_.emplace(layout_.matrix);
        const Status status = paths_->sweep(tolerances_, pass, box_.data(), budget);
        pass.integer_rounds = budget.rounds();
        if (status != kLimit) return status;
        worklist_.wake_all();
        next_paths = 2 * effort();
    }
    return kConverged;
}

SimdView RoundLoop::view_of(const double* box, Sides sides) const {
    return {layout_.matrix,
            layout_.units.data(),
            layout_.packets.data(),
            layout_.numbers.data(),
            box,
            nullptr,
            tolerances_,
            sides};
}

Candidates RoundLoop::room_at(std::size_t candidate, std::size_t source) const {
    return {&candidate_literals_[candidate], &candidate_bounds_[candidate], &sources_[source]};
}

bool RoundLoop::run_round(Span<std::uint32_t> units, Pass& pass, Budget& budget) {
    SimdView view = view_of(box_.data(), pass.sides);
    const auto scan = [&](Chunk& chunk) {
        chunk.end = chunk.begin;
        chunk.feasible = kernels_.scan(view, chunk.units.first, int(chunk.units.size()), chunk.end);
        chunk.windows = worklist_.windows_of(chunk.literals());
    };
    const std::size_t batch_size = batch_for(std::min(packets_in(units, view.units), layout_.size));
    const int threads = useful_threads(batch_size, kBatchPacketsPerThread, threads_);
    const std::size_t chunks = threads > 1 ? threads * kChunksPerThread : 1;
    const std::size_t chunk_size = (batch_size + chunks - 1) / chunks;

    for (const std::uint32_t* next = units.first; next < units.last;) {
        const std::uint32_t* first = next;
        chunks_.clear();
        view.moved = pass.may_come_in_doubt() ? moved_.data() : nullptr;
        std::size_t packets = 0, offset = 0;
        while (next < units.last && packets < batch_size) {
            const std::uint32_t* begin = next;
            const std::size_t before = packets, full = std::min(packets + chunk_size, batch_size);
            while (next < units.last && packets < full) packets += view.units[*next++].packets;
            chunks_.push_back({{begin, next}, room_at(offset, begin - first), {}, true, {}});
            offset += room_for(packets - before);
        }
        if (chunks_.size() == 1) {
            scan(chunks_[0]);
        } else {
            parallel_for(threads, int(chunks_.size()), [&](int index, int) {
                const RoundDown guard;
                scan(chunks_[index]);
            });
        }
        budget.spend(kLanes * packets);
        unsigned deduced = 0;
        std::size_t found = 0;
        for (const Chunk& chunk : chunks_) {
            if (!chunk.feasible) return false;
            deduced |= chunk.end.deduced, found += chunk.literals().size();
        }
        if (useful_threads(found, kCandidatesPerThread, threads) == 1) {
            apply(), record({first, next});
        } else {
            parallel_for(2, 2, [&](int task, int) {
                const RoundDown guard;
                task ? record({first, next}) : apply();
            });
        }
        pass.note(deduced);
        has_moved_ |= deduced != 0;
        if (deduced & Pass::kInteger) pass.integer_rounds = budget.rounds();
    }
    return true;
}

void RoundLoop::apply() {
    double* box = box_.data();
    std::uint8_t* moved = moved_.data();
    for (const Chunk& chunk : chunks_) {
        const double* bound = chunk.begin.bound;
        for (const std::uint32_t literal : chunk.literals()) {
            moved[literal] = 1;
            lift(box, literal, *bound++);
        }
    }
}

// Shares no data with `apply`, so another thread can do it meanwhile.
void RoundLoop::record(Span<std::uint32_t> batch) {
    worklist_.scanned(batch);
    for (const Chunk& chunk : chunks_) {
        trail_.add({chunk.begin.source, chunk.end.source}, chunk.begin.literal,
                   chunk.end.deduced & Pass::kInteger);
        worklist_.changed(chunk.literals(), chunk.windows);
    }
}

// Whether the deductions behind the integer bounds give them on widened sides too, from the box as
// given. Any rows in any order give valid bounds there, so one that is left out can only fail it.
bool RoundLoop::confirms(Bounds given, Bounds found, Budget& budget) {
    if (!trail_.has_all_integers()) return false;
    load(given, {}), fill();
    const SimdView view = view_of(box_.data(), kWidened);
    const Candidates room = room_at(0, 0);
    for (const std::uint32_t unit : trail_.units_behind_integers()) {
        Candidates end = room;
        budget.spend(kLanes * layout_.units[unit].packets);
        if (budget.exhausted() || !kernels_.scan(view, &unit, 1, end)) return false;
        for (std::int64_t i = 0; i < end.literal - room.literal; ++i) {
            lift(box_.data(), room.literal[i], room.bound[i]);
            is_filled_[room.literal[i] / (2 * kLanes)] = false;
        }
    }
    const bool* integer = layout_.matrix.integer;
    const Span<std::uint32_t> risen = trail_.literals();
    return std::none_of(risen.begin(), risen.end(), [&](std::uint32_t literal) {
        const std::uint32_t j = literal / 2;
        return integer[j] && box_[literal] < (literal & 1 ? -found.upper[j] : found.lower[j]);
    });
}

std::size_t RoundLoop::bytes() const {
    return worklist_.bytes() + trail_.bytes() + sources_.bytes() + box_.bytes() + unusual_.bytes() +
           is_filled_.bytes() + moved_.bytes() + candidate_literals_.bytes() +
           candidate_bounds_.bytes() + (paths_ ? paths_->bytes() : 0);
}

}  // namespace gpuprop
