// What the peers' drivers share. A text, or a set of patterns, is a file of symbols from 0, a byte each.
#pragma once

#include <cstdint>
#include <cstdio>
#include <ctime>
#include <fstream>
#include <stdexcept>
#include <string>
#include <vector>

constexpr size_t PATTERN_LENGTH = 50;

template <typename Item>
std::vector<Item> read_file(const std::string &path) {
    std::ifstream file(path, std::ios::binary | std::ios::ate);
    if (!file) throw std::runtime_error("cannot read " + path);
    std::vector<Item> items(file.tellg() / sizeof(Item));
    file.seekg(0).read(reinterpret_cast<char *>(items.data()), items.size() * sizeof(Item));
    return items;
}

// Count every pattern, and print the name, the CPU seconds, the occurrences and the dictionaries' bytes.
template <typename Count>
void time_searches(const std::string &name, const std::vector<uint8_t> &patterns, size_t bytes, Count count) {
    uint64_t occurrences = 0;
    std::clock_t start = std::clock();
    for (size_t at = 0; at < patterns.size(); at += PATTERN_LENGTH) occurrences += count(&patterns[at]);
    double seconds = double(std::clock() - start) / CLOCKS_PER_SEC;
    std::printf("%s %f %llu %zu\n", name.c_str(), seconds, (unsigned long long)occurrences, bytes);
}
