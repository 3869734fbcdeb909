#pragma once

#include <hamlet/engine/boundary/rim_bends.hpp>
#include <hamlet/engine/boundary/rim_roles.hpp>
#include <hamlet/engine/boundary/rim_slopes.hpp>

#include <span>

namespace hamlet::detail {

/// Turns the conditions on a domain's boundary into what the sweeps need at the ends of each line.
template <Domain G>
class Rim {
    static constexpr std::size_t dimension = G::dimension;
    static constexpr bool is_embedded = G::layout == Layout::embedded;
    using Direction = Coordinates<dimension>;
    using Role = Site::Role;

public:
    /// `bends` is empty if H has no second derivative. Both must stay where they are.
    Rim(const G& domain, PointHamiltonian<dimension> h, Leaves leaves, std::span<LinesOn<G>> slopes,
        std::span<LinesOn<G>> bends, std::size_t threads);

    /// Samples the data over a step, and gives each site its role.
    void begin_step(const Element<G>* phi, double time, double step,
                    const Rates<dimension>& allowed);

    /// For the sweeps of φ less a `plane` with this gradient.
    void close_slopes(const StageOn<G>& stage, const Direction& plane);

    /// How much the boundary makes φ differ across a cell, which a flat φ does not show yet.
    [[nodiscard]] double largest_rise() const {
        double largest = 0;
        for (const Site& site : state_.sites.all()) {
            const EndData& data = state_.slopes[site.axis].data[site.end][site.line];
            const double cell = state_.slopes[site.axis].kernel.spacing;
            largest = std::max({largest, std::abs(data.excess), cell * std::abs(data.derivative[0]),
                                cell * cell * std::abs(data.derivative[1])});
        }
        return state_.has_data ? greatest_on_ranks(state_.domain, largest) : largest;
    }

    /// Where the boundary sets the slope, makes that the end node's derivative from outside. The
    /// sweeps give it only to second order.
    void impose_slopes() {
        for_each_site([&](std::size_t /*k*/, const Site& site) {
            if (site.role == Role::sloped || site.role == Role::barred ||
                site.role == Role::frozen) {
                LinesOn<G>& lines = state_.slopes[site.axis];
                const EndData& data = lines.data[site.end][site.line];
                for (std::size_t side = 0; side < 2; ++side) {
                    if (!lines.output[side].empty() &&
                        (side == site.end || (site.viscous && site.role == Role::sloped))) {
                        const double slope =
                            inward_at(site.end) * data.derivative[0] + data.plane_slope;
                        carry_crowd(site, lines.output[side].data(), slope);
                        lines.output[side][site.node] = as<Element<G>>(slope);
                    }
                }
            }
        });
    }

    /// Once the slopes are known.
    void close_bends(const StageOn<G>& stage);

    /// Gives the nodes on a face their Dirichlet values, and returns the range of those.
    [[nodiscard]] interval pin(const StageOn<G>& stage) const {
        interval range = nothing<double>();
        for (const Site& site : state_.sites.all()) {
            if (site.on_face && takes_value(site)) {
                carry_crowd(site, stage.output, site.datum.at(stage.after));
            }
        }
        for (const Site& site : state_.sites.all()) {
            if (site.on_face && takes_value(site)) {
                stage.output[site.node] = as<Element<G>>(site.datum.at(stage.after));
                range = hull(range, as_interval<double>(stage.output[site.node]));
            }
        }
        return range;
    }

    void exchange(auto& record) {
        for (Site& site : state_.sites.all()) {
            record(concatenate("sites_", site.axis, "_", site.end), site.role, site.frozen);
        }
        if constexpr (is_embedded) {
            state_.fits.exchange(record);
        }
    }

private:
    /// Moves the site's crowd along with its node, which is about to be set to `value`. Left
    /// behind, those nodes would be drawn after it faster than a step can follow.
    void carry_crowd(const Site& site, Element<G>* field, double value) const {
        const LinesOn<G>& lines = state_.slopes[site.axis];
        const std::vector<double>& shares = lines.kernel.tail[site.end];
        for (std::size_t j = 1; j <= site.crowd && j < shares.size(); ++j) {
            const std::size_t node =
                site.end == 0 ? site.node + j * lines.stride : site.node - j * lines.stride;
            field[node] += as<Element<G>>(shares[j] * (value - field[site.node]));
        }
    }

    void for_each_site(const auto& visit) {
        parallel_for(
            state_.sites.all().size(), state_.sites.all().size() < 64 ? 1 : threads_,
            [&](std::size_t k, std::size_t /*share*/) { visit(k, state_.sites.all()[k]); });
    }

    RimState<G> state_;
    std::size_t threads_;
};

template <Domain G>
Rim<G>::Rim(const G& domain, PointHamiltonian<dimension> h, Leaves leaves,
            std::span<LinesOn<G>> slopes, std::span<LinesOn<G>> bends, std::size_t threads)
    : state_{domain,
             std::move(h),
             slopes,
             bends,
             {domain, slopes, leaf::differentiated(leaves), !bends.empty()}},
      threads_(threads) {
    for (const Site& site : state_.sites.all()) {
        slopes[site.axis].ends[site.end].resize(slopes[site.axis].count);
        slopes[site.axis].data[site.end].resize(slopes[site.axis].count);
        if ((leaves & leaf::bend(site.axis)) != 0) {
            bends[site.axis].data[site.end].resize(bends[site.axis].count);
        }
    }
}

template <Domain G>
void Rim<G>::begin_step(const Element<G>* phi, double time, double step,
                        const Rates<dimension>& allowed) {
    state_.step = step;
    state_.allowed = allowed;
    state_.around.fetch_beside(phi);
    state_.sites.sample(state_.domain, {time, time + state_.h.direction() * step / 2,
                                        time + state_.h.direction() * step});
    check_ranks(state_.domain);
    if constexpr (is_embedded) {
        std::array<KernelWidths, dimension> widths{};
        for (std::size_t axis = 0; axis < dimension; ++axis) {
            widths[axis] = state_.reach(axis);
        }
        state_.fits.prepare(*state_.domain.geometry(), state_.sites.all(), widths, threads_);
    }
    for_each_site([&](std::size_t k, Site& site) {
        if (is_embedded || site.data != nullptr) {
            assign_role(state_, k, site, phi, time);
        }
    });
}

template <Domain G>
void Rim<G>::close_slopes(const StageOn<G>& stage, const Direction& plane) {
    state_.around.fetch_beside(stage.input);
    for_each_site([&](std::size_t k, const Site& site) {
        state_.slopes[site.axis].data[site.end][site.line] =
            end_data(state_, k, site, stage, plane);
    });
}

template <Domain G>
void Rim<G>::close_bends(const StageOn<G>& stage) {
    for (std::size_t k = 0; AnyBlock<G> && k < 2 * dimension; ++k) {
        const AxisKernel& kernel = state_.bends[k / 2].kernel;
        if (whole_axis(state_.domain, k / 2).ends()[k % 2].kind == Boundary::Kind::neumann &&
            kernel.alpha > 0) {
            state_.around.fetch_inward(stage.input, k / 2, k % 2,
                                       bend_depth(kernel, k % 2, kernel.nodes));
        }
    }
    for_each_site([&](std::size_t k, const Site& site) {
        if (auto& all = state_.bends[site.axis].data[site.end]; !all.empty()) {
            all[site.line] = state_.slopes[site.axis].data[site.end][site.line];
            all[site.line].mirror = mirror(state_, k, site, stage, all[site.line]);
        }
    });
}

} // namespace hamlet::detail
