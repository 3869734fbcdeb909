#pragma once

#include <hamlet/numeric/archive.hpp>

#include <array>
#include <map>
#include <string>
#include <vector>

namespace hamlet::detail {

using Lists = std::map<std::string, std::vector<double>>;

/// The state of a run as named lists of doubles. A `transfer` fills it, or once it is rewound,
/// takes its state from it.
class Record final : public Archive {
public:
    explicit Record(int version = latest_version) : Archive(version) {}

    Lists lists;

    void rewind() { restoring_ = true; }
    [[nodiscard]] bool is_restoring() const override { return restoring_; }

private:
    void number(std::string_view name, double& value) override {
        std::vector<double>& list = lists[std::string(name)];
        if (restoring_) {
            value = list[taken_[&list]++];
        } else {
            list.push_back(value);
        }
    }

    std::map<const std::vector<double>*, std::size_t> taken_;
    bool restoring_ = false;
};

} // namespace hamlet::detail
