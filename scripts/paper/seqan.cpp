// SeqAn 2's FM and 2FM indexes, configured as in the paper. Compile with -DSYMBOLS=n.
//   seqan build FOLDER    reads text, forward.sa and reverse.sa there
//   seqan time FOLDER PATTERNS
#include <seqan/index.h>

#include "driver.hpp"

using namespace seqan;
using Symbol = SimpleType<unsigned char, Finite<SYMBOLS>>;
using Text = String<Symbol>;

template <typename Config>
using TwoWay = Index<Text, BidirectionalIndex<FMIndex<void, Config>>>;

// The steps of SeqAn's indexCreate, given the suffix array that it would be slow to sort.
template <typename Half>
void build_half(Half &index, const std::string &suffix_path) {
    auto sorted = read_file<uint32_t>(suffix_path);
    String<uint32_t> suffixes = sorted;
    createLF(indexLF(index), indexText(index), suffixes);
    setFibre(indexSA(index), indexLF(index), FibreLF());
    createCompressedSa(indexSA(index), suffixes, 1u);
}

template <typename Config>
void build(const std::string &folder, const std::string &name) {
    TwoWay<Config> index;
    for (uint8_t symbol : read_file<uint8_t>(folder + "/text")) appendValue(indexText(index.fwd), Symbol(symbol));
    indexText(index.rev) = indexText(index.fwd);
    reverse(indexText(index.rev));
    build_half(index.fwd, folder + "/forward.sa");
    build_half(index.rev, folder + "/reverse.sa");
    std::string prefix = folder + "/" + name;
    if (!save(index.fwd, (prefix + ".forward").c_str()) || !save(index.rev, (prefix + ".reverse").c_str()))
        throw std::runtime_error("cannot save " + prefix);
}

template <typename Items>
size_t bytes_of(const Items &items) {
    return length(items) * sizeof(typename Value<Items>::Type);
}

template <typename Item, typename Config>
size_t bytes_of(const RankDictionary<Item, Levels<void, Config>> &levels) {
    return bytes_of(levels.blocks) + bytes_of(levels.superblocks) + bytes_of(levels.ultrablocks);
}

template <typename Config>
size_t bytes_of(const RankDictionary<Symbol, WaveletTree<void, Config>> &tree) {
    size_t bytes = 0;
    for (size_t node = 0; node < length(tree.ranks); node++) bytes += bytes_of(tree.ranks[node]);
    return bytes;
}

template <typename Config>
void time_both(const std::string &folder, const std::string &name, const std::vector<uint8_t> &patterns) {
    TwoWay<Config> index;
    std::string prefix = folder + "/" + name;
    if (!open(index.fwd, (prefix + ".forward").c_str()) || !open(index.rev, (prefix + ".reverse").c_str()))
        throw std::runtime_error("cannot open " + prefix);
    size_t bytes = bytes_of(indexLF(index.fwd).bwt);

    Iter<decltype(index.fwd), VSTree<TopDown<>>> backward(index.fwd);
    time_searches(name, patterns, bytes, [&](const uint8_t *pattern) {
        goRoot(backward);
        for (size_t at = PATTERN_LENGTH; at--;) goDown(backward, Symbol(pattern[at]));
        return countOccurrences(backward);
    });

    Iter<TwoWay<Config>, VSTree<TopDown<>>> both(index);
    time_searches("2" + name, patterns, bytes + bytes_of(indexLF(index.rev).bwt), [&](const uint8_t *pattern) {
        goRoot(both);
        for (size_t at = PATTERN_LENGTH / 2; at < PATTERN_LENGTH; at++) goDown(both, Symbol(pattern[at]), Rev());
        for (size_t at = PATTERN_LENGTH / 2; at--;) goDown(both, Symbol(pattern[at]), Fwd());
        return countOccurrences(both);
    });
}

template <typename Config>
void run(char **arguments, const std::string &name) {
    if (std::string(arguments[1]) == "build")
        build<Config>(arguments[2], name);
    else
        time_both<Config>(arguments[2], name, read_file<uint8_t>(arguments[3]));
}

int main(int, char **arguments) {
    run<FastFMIndexConfig<void, uint32_t, 2, 1>>(arguments, "EPR");
    run<FastFMIndexConfig<void, uint32_t, 3, 1>>(arguments, "EPR3");
    run<FMIndexConfig<void, uint32_t, 2, 1>>(arguments, "WT");
}
