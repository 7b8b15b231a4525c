// A libFuzzer target for the LP and MPS parsers. tests/fuzz/run builds and runs it.
#include "../../kernels/files/canonical.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
    using namespace gpuprop::files;
    for (const auto parse : {canonical_lp, canonical_mps}) {
        try {
            parse(Text(data, size));
        } catch (const SyntaxError&) {
        }
    }
    is_plain_lp_name(Text(data, size));
    return 0;
}
