#pragma once

#include <hamlet/numeric/interface.hpp>
#include <hamlet/numeric/interval.hpp>

#include <string_view>
#include <type_traits>

namespace hamlet::detail {

/// Stores or restores the state of a run, as named lists of doubles. Each part that has state
/// passes it through one function, `transfer`, for both. The names, and the order within each, are
/// the format of a checkpoint.
class Archive : public Interface {
public:
    /// Version 2 adds error control, the bounds on φ and settling. It has no forecast for
    /// curvature. Version 3 adds the report, and the state of the safeguards that came with it.
    static constexpr int latest_version = 3;

    explicit Archive(int version) : version_(version) {}

    [[nodiscard]] int version() const { return version_; }
    [[nodiscard]] virtual bool is_restoring() const = 0;

    /// Stores or restores `values`. Each is a number, an enumerator, an interval, or a range of
    /// those.
    template <class... Values>
    void operator()(std::string_view name, Values&&... values) {
        (pass(name, values), ...);
    }

protected:
    /// Adds `value` to a list, or sets it to the next one there.
    virtual void number(std::string_view name, double& value) = 0;

private:
    template <class T>
    void pass(std::string_view name, T& value) {
        if constexpr (std::same_as<T, double>) {
            number(name, value);
        } else if constexpr (std::same_as<T, interval>) {
            (*this)(name, value.lo, value.hi);
        } else if constexpr (std::is_class_v<T>) {
            for (auto& part : value) {
                pass(name, part);
            }
        } else {
            auto whole = static_cast<double>(value);
            number(name, whole);
            value = static_cast<T>(static_cast<std::size_t>(whole));
        }
    }

    int version_;
};

} // namespace hamlet::detail
