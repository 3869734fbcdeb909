#pragma once

#include <hamlet/numeric/unroll.hpp>

#include <array>
#include <charconv>
#include <concepts>
#include <stdexcept>
#include <string>
#include <string_view>

namespace hamlet {

/// Every run-time failure. The message names the cause, the value and the remedy.
class error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

namespace detail {

/// The shortest text that reads back as `value`, whatever the locale.
HAMLET_SELDOM inline std::string text(double value) {
    std::array<char, 32> digits{};
    return {digits.data(), std::to_chars(digits.begin(), digits.end(), value).ptr};
}

inline std::string text(std::integral auto value) {
    return std::to_string(value);
}

inline std::string text(std::string_view words) {
    return std::string(words);
}

/// `value` to six significant digits, for figures that were computed rather than given.
HAMLET_SELDOM inline std::string rounded(double value) {
    std::array<char, 32> digits{};
    const auto format = std::chars_format::general;
    return {digits.data(), std::to_chars(digits.begin(), digits.end(), value, format, 6).ptr};
}

template <class... Parts>
HAMLET_SELDOM std::string concatenate(const Parts&... parts) {
    std::string whole;
    ((whole += text(parts)), ...);
    return whole;
}

template <class... Parts>
[[noreturn]] HAMLET_SELDOM void fail(const Parts&... parts) {
    throw error(concatenate(parts...));
}

} // namespace detail
} // namespace hamlet
