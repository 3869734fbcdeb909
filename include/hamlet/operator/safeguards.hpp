#pragma once

#include <hamlet/equation/dependence.hpp>
#include <hamlet/grid/report.hpp>
#include <hamlet/numeric/archive.hpp>
#include <hamlet/scheme/analysis/parameters.hpp>

#include <algorithm>
#include <array>

namespace hamlet::detail {

/// Which safeguards may act on a problem. The operator and `explain` both go by this, and
/// docs/safeguards.md gives the reason for each.
struct Safeguards {
    bool range = false;
    bool barriers = false;
    bool local_widths = false;
    bool kink_guard = false;
    /// Whether the run is watched for a tremor about a steady state.
    bool tremor = false;
    /// Whether it is watched for waves that circle along an embedded boundary.
    bool stable_fits = false;
    /// Whether WENO5 replaces a kernel throughout.
    bool stand_in = false;
    /// Whether φ is kept from turning back, if it starts on a bound and nothing else depends on t.
    bool one_way = false;

    static Safeguards of(const SchemeParameters& scheme, const Dependence& h, bool is_curved,
                         bool is_banded) {
        const bool is_on = scheme.has_safeguards && !is_banded;
        const bool is_second_order = h.is_second_order();
        // Only a front spreads an undershoot beside a constraint or diffusion, and a linear H has
        // no fronts.
        const bool can_leak = is_second_order ? h.speeds_vary && !h.is_linear && !scheme.d0_series
                                              : h.speeds_vary || (h.is_constrained && !h.is_linear);
        const bool has_waves_alone = h.slopes.any() && !is_second_order;
        return {is_on,
                is_on && can_leak && (is_second_order || !scheme.is_monotone),
                is_on && scheme.local_order > 0 && has_waves_alone && (h.speeds_vary || is_curved),
                scheme.has_kink_guard && !h.is_quadratic,
                is_on && has_waves_alone && !h.is_linear && !h.time,
                is_on && has_waves_alone,
                scheme.is_stand_in ||
                    (!scheme.is_classical && is_second_order && !scheme.d0_series &&
                     scheme.tends_to_weno5() && (h.slopes.any() || h.curvature)),
                is_on && h.is_constrained && !h.time};
    }
};

/// For each safeguard, the steps in which it acted and the most by which it moved φ.
class Tally {
public:
    /// Notes an intervention in the present step.
    void note(Safeguard safeguard, double change = 0) {
        Entry& entry = entries_[static_cast<std::size_t>(safeguard)];
        entry = {1, std::max(entry.largest_change, change)};
    }

    /// Adds the tally of one more step.
    void add(const Tally& step) {
        for (std::size_t k = 0; k < entries_.size(); ++k) {
            entries_[k] = {entries_[k].steps + step.entries_[k].steps,
                           std::max(entries_[k].largest_change, step.entries_[k].largest_change)};
        }
    }

    HAMLET_SELDOM void write_to(Report& report) const {
        for (std::size_t k = 0; k < entries_.size(); ++k) {
            if (entries_[k].steps > 0) {
                report.interventions.push_back({std::string(safeguard_words[k].name),
                                                std::string(safeguard_words[k].description),
                                                entries_[k].steps, entries_[k].largest_change});
            }
        }
    }

    void transfer(Archive& archive) {
        for (Entry& entry : entries_) {
            archive("report", entry.steps, entry.largest_change);
        }
    }

private:
    struct Entry {
        std::size_t steps;
        double largest_change;
    };

    std::array<Entry, safeguard_words.size()> entries_{};
};

} // namespace hamlet::detail
