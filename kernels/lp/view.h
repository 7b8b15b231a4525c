// An LP and the state of the first-order method on it, for the host compiler and NVRTC alike.
// scip_gpuprop/bounds/view.py mirrors these structs, and owns the arrays.
#pragma once

#include "../rules.h"

namespace gpuprop::lp {

constexpr int kSlice = 16;         // lines that lie side by side
constexpr int kLongestShort = 64;  // a longer line lies by itself
constexpr int kPartialSums = 32;   // of a long line or a tally: one for each thread of a warp
constexpr int kSegment = 2048;     // entries of a long line that are summed by themselves
constexpr int kTerms = 8;          // of a tally

// The rows with the dual iterate, or the columns with the primal one, in the order of their
// lengths. Lines and entries are padded with zeros to whole slices.
struct Lines {
    const long long* start;  // of each slice of short lines, and then of each long line
    const int* index;
    const float* value;
    const float *lower, *upper;  // the sides of a row, or the bounds of a column
    const float* cost;           // of a column
    float *current, *anchor;
    float* stepped;    // the plain step from `current`, which is the method's answer
    float* reflected;  // 2 stepped - current, before `current` moved on
    float* weight;     // how far the line's value is expected to move
    float* step;
    float* product;       // of the line with the other side's `stepped`
    float* tallies;       // kTerms for each chunk
    float* segment_sums;  // only on a GPU
    int count, short_lines;
    int chunk;  // the lines of a tally; a multiple of kPartialSums, as `count` is

    GP_RULE const long long* start_of_long(int line) const {
        return start + short_lines / kSlice + (line - short_lines);
    }
    GP_RULE int chunks() const { return (count + chunk - 1) / chunk; }
};

struct View {
    Lines columns, rows;
};

// Towards the anchor, in this iteration of a cycle.
GP_RULE float pull_at(int iteration) { return 1.0f / float(iteration + 2); }

// At a restart, a line's weight becomes keep * weight + gain * the distance that it has moved.
struct Reweighting {
    float keep, gain, least, most;
};

}  // namespace gpuprop::lp
