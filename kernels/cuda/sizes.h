// The shape of a block of threads, and of the rows that it takes. The host uses this too.
#pragma once

namespace gpuprop {

constexpr int kThreads = 256;
constexpr int kWarp = 32;
constexpr int kWarps = kThreads / kWarp;
constexpr int kBlockEntries = 2 * kThreads;  // the most in a row block, unless it is one long row

// Writes the first row of each row block, then the number of rows, and returns the number of
// blocks. Rows keep their order. A block ends before a row would leave a thread over a warp's
// worth of entries to sum.
#ifndef __CUDACC__
inline int split_rows(const int* start, int rows, int* block_start) {
    int blocks = 0;
    for (int row = 0; row < rows;) {
        const int first = block_start[blocks++] = row;
        for (int longest = start[row + 1] - start[row]; ++row < rows;) {
            if (start[row + 1] - start[row] > longest) longest = start[row + 1] - start[row];
            if (start[row + 1] - start[first] > kBlockEntries || row - first == kThreads ||
                longest * (row - first + 1) > kWarp * kThreads)
                break;
        }
    }
    block_start[blocks] = rows;
    return blocks;
}
#endif

}  // namespace gpuprop
