#pragma once

#include <hamlet/io/words.hpp>
#include <hamlet/numeric/buffer.hpp>
#include <hamlet/numeric/interval.hpp>

#include <algorithm>
#include <cmath>
#include <span>
#include <string>
#include <vector>

namespace hamlet {

/// One plot of a figure. `curves`, `contours`, `surface` and `mesh` make them, and `save` draws
/// them.
class Panel {
public:
    /// Not part of the interface.
    struct Script {
        std::string commands; ///< For gnuplot, with their data.
        bool flat;            ///< Whether it is lower than it is wide.
    };

    /// Not part of the interface.
    explicit Panel(Script script) : script_(std::move(script)) {}

    /// Not part of the interface.
    [[nodiscard]] const Script& script() const { return script_; }

private:
    Script script_;
};

namespace detail {

HAMLET_SELDOM inline std::string set_range(std::string_view name, const interval& range) {
    return concatenate("set ", name, "range [", range.lo, ":", range.hi, "]\n");
}

/// With a margin, and opened up if it is all but a point.
inline interval padded(const interval& range, double margin) {
    const double size = magnitude(range);
    const double pad =
        width(range) <= 1e-12 * size ? 0.1 * (size > 0 ? size : 1) : margin * width(range);
    return {range.lo - pad, range.hi + pad};
}

/// Any text as a gnuplot string. Escapes keep it from being read as a command or a macro. They
/// have three octal digits, since gnuplot 6 reads no more.
HAMLET_SELDOM inline std::string gnuplot_string(std::string_view words) {
    std::string result = "\"";
    for (const char c : printable(words)) {
        const auto code = static_cast<unsigned char>(c);
        if (code >= 128 || (c >= 'a' && c <= 'z')) {
            result += c;
        } else {
            result += concatenate("\\", code / 64, code / 8 % 8, code % 8);
        }
    }
    return result + '"';
}

} // namespace detail
} // namespace hamlet
