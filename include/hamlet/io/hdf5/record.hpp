#pragma once

#include <hamlet/numeric/interval.hpp>

#include <array>
#include <bit>
#include <cstdint>
#include <map>
#include <span>
#include <string>
#include <vector>

namespace hamlet::detail {

/// The state of a run as named lists of doubles. `Run::exchange` fills it, or once it is rewound,
/// takes its state from it.
class Record {
public:
    std::map<std::string, std::vector<double>> lists;

    void rewind() { restoring_ = true; }

    template <class... Values>
    void operator()(const std::string& name, Values&... values) {
        std::vector<double>& list = lists[name];
        std::size_t& taken = taken_[name];
        (pass(list, taken, values), ...);
    }

private:
    template <class T>
    void pass(std::vector<double>& list, std::size_t& taken, T& value) {
        if constexpr (std::same_as<T, interval>) {
            pass(list, taken, value.lo);
            pass(list, taken, value.hi);
        } else if constexpr (std::is_class_v<T>) {
            for (auto& part : value) {
                pass(list, taken, part);
            }
        } else if (!restoring_) {
            list.push_back(static_cast<double>(value));
        } else if constexpr (std::same_as<T, double>) {
            value = list[taken++];
        } else {
            value = static_cast<T>(static_cast<std::size_t>(list[taken++]));
        }
    }

    std::map<std::string, std::size_t> taken_;
    bool restoring_ = false;
};

/// A sum of hashes of each value and its place, in 52 bits so that a double holds it. The mixing is
/// that of Steele, Lea and Flood's SplitMix64.
inline double checksum(std::span<const double> values, double so_far = 0) {
    auto sum = static_cast<std::uint64_t>(so_far) * 3;
    for (std::size_t k = 0; k < values.size(); ++k) {
        std::uint64_t bits =
            std::bit_cast<std::uint64_t>(values[k]) + (k + 1) * 0x9e3779b97f4a7c15U;
        bits = (bits ^ bits >> 30U) * 0xbf58476d1ce4e5b9U;
        bits = (bits ^ bits >> 27U) * 0x94d049bb133111ebU;
        sum += bits ^ bits >> 31U;
    }
    return static_cast<double>(sum % (std::uint64_t{1} << 52U));
}

} // namespace hamlet::detail
