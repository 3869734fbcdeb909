#pragma once

#include <hamlet/numeric/interval.hpp>

#include <array>
#include <map>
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

} // namespace hamlet::detail
