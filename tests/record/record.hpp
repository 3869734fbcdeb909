#pragma once

// Holds results to those in results.txt, so that a change to the engine cannot move them unseen.
// After a deliberate change, run the test with HAMLET_RECORD set to a file, and copy from there the
// lines that were meant to move.

#include "support/test.hpp"

#include <cstdlib>
#include <fstream>
#include <iomanip>
#include <map>
#include <random>
#include <sstream>

/// The number of steps, and the values times four fixed patterns of ±1, over √n. An error of δ at
/// one node moves each by δ / √n, and an error of δ at every node by about δ.
using Digest = std::array<double, 5>;

inline Digest digest_of(const Solution& u) {
    Digest digest{static_cast<double>(u.steps())};
    std::mt19937 signs(1);
    const double weight = 1 / std::sqrt(static_cast<double>(u.values().size()));
    for (const double value : u.values()) {
        for (std::size_t k = 1; k < digest.size(); ++k) {
            digest[k] += (signs() % 2 == 0 ? weight : -weight) * (std::isnan(value) ? 1 : value);
        }
    }
    return digest;
}

inline const std::map<std::string, Digest>& recorded_results() {
    static const auto results = [] {
        std::map<std::string, Digest> all;
        std::ifstream file(HAMLET_TESTS "/record/results.txt");
        for (std::string name; file >> name;) {
            for (double& number : all[name]) {
                file >> number;
            }
        }
        return all;
    }();
    return results;
}

/// What the manual promises across builds and numbers of ranks.
inline constexpr double in_doubles = 1e-10;
/// Some hundred roundings of a float.
inline constexpr double in_floats = 2e-5;

inline void check_recorded(const std::string& name, const Solution& u,
                           double tolerance = in_doubles) {
    const Digest found = digest_of(u);
    if (const char* path = std::getenv("HAMLET_RECORD")) {
        std::ofstream file(path, std::ios::app);
        file << name << std::setprecision(14);
        for (const double number : found) {
            file << ' ' << number;
        }
        file << '\n';
    }
    INFO(name);
    const auto expected = recorded_results().find(name);
    CHECK(expected != recorded_results().end());
    if (expected != recorded_results().end()) {
        CHECK(largest_difference(found, expected->second) < tolerance);
    }
}
