#pragma once

#include <hamlet/numeric/error.hpp>

#include <array>
#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace hamlet {

/// What one safeguard did in a run.
struct Intervention {
    std::string name;        ///< As docs/safeguards.md lists them.
    std::string description; ///< What it does, in a few words.
    std::size_t steps;       ///< The accepted steps in which it acted.
    double largest_change;   ///< The most by which it moved a value of φ. Only a limiter does so.
};

/// What ran to make a solution. It is empty unless a solver made it.
struct Report {
    std::string scheme;           ///< The derivative, numerical Hamiltonian and stepper that ran.
    std::string backend;          ///< "simd" or "plain".
    std::size_t steps = 0;        ///< Those that were accepted.
    std::size_t redone_steps = 0; ///< Those that were tried, and then taken again shorter.
    std::vector<Intervention> interventions{}; ///< One for each safeguard that acted.
    /// Reasons to doubt the result, each with its place and its remedy.
    std::vector<std::string> warnings{};

    /// The steps in which the safeguard of this name acted. It throws if there is no such name.
    [[nodiscard]] HAMLET_ONCE std::size_t count(std::string_view safeguard) const;
};

/// A report as a few plain lines.
HAMLET_ONCE std::string to_string(const Report& report);

/// Prints `to_string(report)`.
template <class Stream>
    requires requires(Stream& out) {
        out.write("", 0);
    }
Stream& operator<<(Stream& out, const Report& report) {
    out << to_string(report);
    return out;
}

namespace detail {

/// The ways in which a run can depart from its scheme. Checkpoints store them in this order.
enum class Safeguard {
    range,
    barriers,
    local_widths,
    kink_guard,
    friction,
    stand_in,
    split_step,
    one_way,
    stable_fits
};

struct SafeguardWords {
    std::string_view name;
    std::string_view description;
};

inline constexpr std::array<SafeguardWords, 9> safeguard_words{
    {{"range", "phi was cut back to the range that the maximum principle allows"},
     {"barriers", "phi was cut back to what its neighbours can pass on"},
     {"local_widths", "the kernel took its width from the local speed"},
     {"kink_guard", "kinks took the rule of first order"},
     {"friction", "rates within a fraction of the dissipation were put to rest"},
     {"stand_in", "WENO5 stood in for the kernel"},
     {"split_step", "the fixed step was taken in parts"},
     {"one_way", "phi was kept from going back towards the bound on which it began"},
     {"stable_fits", "the residuals of the boundary's fits were damped, for waves that circle"}}};

} // namespace detail

#if HAMLET_DEFINITIONS
std::size_t Report::count(std::string_view safeguard) const {
    for (const Intervention& each : interventions) {
        if (each.name == safeguard) {
            return each.steps;
        }
    }
    std::string names;
    for (const detail::SafeguardWords& known : detail::safeguard_words) {
        if (known.name == safeguard) {
            return 0;
        }
        names += detail::concatenate(names.empty() ? "" : ", ", known.name);
    }
    detail::fail("there is no safeguard named \"", safeguard, "\"; they are ", names);
}

std::string to_string(const Report& report) {
    using detail::concatenate;
    std::string warnings;
    for (const std::string& message : report.warnings) {
        warnings += concatenate("Warning: ", message, "\n");
    }
    if (report.scheme.empty()) {
        return "No run in time made this solution.\n" + warnings;
    }
    std::string lines =
        concatenate("Scheme: ", report.scheme, "\nBack end: ", report.backend,
                    "\nSteps: ", report.steps, " taken, ", report.redone_steps, " redone\n");
    for (const Intervention& each : report.interventions) {
        lines += concatenate("In ", each.steps, each.steps == 1 ? " step " : " steps ",
                             each.description, each.largest_change > 0 ? ", by up to " : "",
                             each.largest_change > 0 ? detail::rounded(each.largest_change, 2) : "",
                             " (", each.name, ")\n");
    }
    return concatenate(lines, report.interventions.empty() ? "No safeguard acted\n" : "", warnings);
}
#endif

} // namespace hamlet
