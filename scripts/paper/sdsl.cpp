// SDSL's bidirectional search, on a balanced wavelet tree of plain bit vectors as in the paper.
//   sdsl build FOLDER    reads text, forward.sa and reverse.sa there
//   sdsl time FOLDER PATTERNS
#include <algorithm>
#include <sdsl/suffix_arrays.hpp>

#include "driver.hpp"

using namespace sdsl;
using Tree = wt_blcd<bit_vector, rank_support_v<>, select_support_scan<1>, select_support_scan<0>>;
using Half = csa_wt<Tree, 1 << 20, 1 << 20>;

// SDSL keeps 0 for the sentinel. Finding the text and the suffix array in its cache, it does not sort again.
void build_half(const std::vector<uint8_t> &symbols, const std::string &folder, const std::string &side) {
    cache_config cache(true, "@", side);
    auto sorted = read_file<uint32_t>(folder + "/" + side + ".sa");
    int_vector<8> text(symbols.size() + 1, 0);
    int_vector<> suffixes(symbols.size() + 1, symbols.size(), 32);
    for (size_t at = 0; at < symbols.size(); at++) {
        text[at] = symbols[at] + 1;
        suffixes[at + 1] = sorted[at];
    }
    store_to_cache(text, conf::KEY_TEXT, cache);
    store_to_cache(suffixes, conf::KEY_SA, cache);
    Half index;
    construct(index, "", cache, 1);
    if (!store_to_file(index, folder + "/SDSL." + side)) throw std::runtime_error("cannot save in " + folder);
}

void time_bidirectional(const std::string &folder, const std::vector<uint8_t> &patterns) {
    Half forward, reverse;
    if (!load_from_file(forward, folder + "/SDSL.forward") || !load_from_file(reverse, folder + "/SDSL.reverse"))
        throw std::runtime_error("cannot open the index in " + folder);
    size_t bytes = size_in_bytes(forward.wavelet_tree) + size_in_bytes(reverse.wavelet_tree);
    time_searches("2SDSL", patterns, bytes, [&](const uint8_t *pattern) {
        Half::size_type first = 0, last = forward.size() - 1, mirror_first = first, mirror_last = last;
        for (size_t at = PATTERN_LENGTH / 2; at < PATTERN_LENGTH; at++)
            bidirectional_search(reverse, mirror_first, mirror_last, first, last, pattern[at] + 1,
                                 mirror_first, mirror_last, first, last);
        for (size_t at = PATTERN_LENGTH / 2; at--;)
            bidirectional_search(forward, first, last, mirror_first, mirror_last, pattern[at] + 1,
                                 first, last, mirror_first, mirror_last);
        return last + 1 - first;
    });
}

int main(int, char **arguments) {
    std::string folder = arguments[2];
    if (std::string(arguments[1]) == "build") {
        auto symbols = read_file<uint8_t>(folder + "/text");
        build_half(symbols, folder, "forward");
        std::reverse(symbols.begin(), symbols.end());
        build_half(symbols, folder, "reverse");
    } else {
        time_bidirectional(folder, read_file<uint8_t>(arguments[3]));
    }
}
