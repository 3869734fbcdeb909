#pragma once

#include <hamlet/engine/rows.hpp>
#include <hamlet/engine/tabulate.hpp>
#include <hamlet/engine/threads.hpp>
#include <hamlet/grid/block.hpp>

#include <functional>
#include <memory>
#include <vector>

namespace hamlet::detail {

/// Holds the values of a grid within bounds at some time, and returns their range. It may be empty.
template <class G>
using Constrain = std::function<interval(Element<G>* values, double time, std::size_t threads)>;

/// φ ← max(lower, min(φ, upper))
template <Scalar Lower, Scalar Upper, Domain G>
class Constraints {
    static constexpr std::size_t dimension = G::dimension;
    using S = Element<G>;
    using P = PackOf<S>;

public:
    Constraints(const Lower& lower, const Upper& upper, const G& domain)
        : domain_(domain), rows_(domain), lower_(stored(lower, domain, tables_)),
          upper_(stored(upper, domain, tables_)) {}

    interval operator()(S* values, double time, std::size_t threads) {
        ranges_.assign(threads, {nothing<double>(), no_fault});
        const auto lower = substitute<Time>(lower_, number(time));
        const auto upper = substitute<Time>(upper_, number(time));
        parallel_for(rows_.size(), threads, [&](std::size_t item, std::size_t share) {
            const auto [first, count] = rows_[item];
            Point<P, dimension> at{};
            at.index = point_at(domain_.box(), first).index;
            Interval<P> range = nothing<P>();
            for (std::size_t done = 0; done < count; done += P::size, at.index.back() += P::size) {
                S* place = values + first + done;
                const P held =
                    math::greater(evaluate(lower, at),
                                  math::lesser(load(place, count - done), evaluate(upper, at)));
                put(place, held, count - done);
                const P kept = load(place, count - done);
                range = hull(range, as_interval(kept));
                if (!xsimd::all(xsimd::abs(kept) < P(infinity))) [[unlikely]] {
                    ranges_[share].fault = std::min(ranges_[share].fault, first + done);
                }
            }
            for (std::size_t lane = 0; lane < P::size; ++lane) {
                ranges_[share].range = hull(ranges_[share].range, lane_of(range, lane));
            }
        });
        Partial whole{nothing<double>(), no_fault};
        for (const Partial& part : ranges_) {
            whole = {hull(whole.range, part.range), std::min(whole.fault, part.fault)};
        }
        if (std::size_t node = whole.fault; node != no_fault) {
            while (std::isfinite(values[node])) {
                ++node;
            }
            fail("a constraint makes phi ", values[node], " at ",
                 place_of(physical_point(domain_, node).position), ", t = ", rounded(time),
                 "; it must be defined at every node");
        }
        return hull_on_ranks(domain_, whole.range);
    }

private:
    static constexpr std::size_t no_fault = ~std::size_t{0};

    struct alignas(cache_line) Partial {
        interval range;
        std::size_t fault;
    };

    /// With every coordinate read from a table.
    template <Scalar E>
    static auto stored(const E& e, const G& domain, Tables<S>& tables) {
        const auto tabulated = [&]<Scalar Part>(const Part& part) {
            constexpr Leaves axes = G::layout == Layout::curvilinear
                                        ? leaf::coordinate(dimension) - 1
                                        : Part::leaves & leaf::coordinates;
            return tables.template tabulate<axes>(domain.box(), [&](Point<double, dimension> at) {
                if constexpr (G::layout == Layout::curvilinear) {
                    at = physical_point(domain, node_at(domain.box(), at.index));
                }
                return evaluate(part, at);
            });
        };
        return map_fixed_parts<true>(e, tabulated);
    }

    template <Scalar E>
    using Stored =
        decltype(stored(std::declval<E>(), std::declval<G>(), std::declval<Tables<S>&>()));

    G domain_;
    Rows rows_;
    Tables<S> tables_;
    Stored<Lower> lower_;
    Stored<Upper> upper_;
    std::vector<Partial> ranges_;
};

template <Scalar Lower, Scalar Upper, Domain G>
Constrain<G> constrain_by(const Lower& lower, const Upper& upper, const G& domain) {
    return [shared = std::make_shared<Constraints<Lower, Upper, G>>(lower, upper, domain)](
               Element<G>* values, double time, std::size_t threads) {
        return (*shared)(values, time, threads);
    };
}

} // namespace hamlet::detail
