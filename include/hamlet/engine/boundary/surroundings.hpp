#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/grid/block.hpp>
#include <hamlet/grid/frame.hpp>

namespace hamlet::detail {

/// Reads φ around the ends of the lines. A whole domain has it all at hand;
/// `ranks/` has the version for a block, which must first fetch what other ranks
/// hold.
template <Domain G>
struct Surroundings {
    using S = Element<G>;

    Surroundings(const G& /*domain*/, bool /*used*/) {}

    /// Before `state`.
    static void fetch_beside(const S* /*phi*/) {}

    /// Before `inward`, for one depth or two in a row.
    static void fetch_inward(const S* /*phi*/, std::size_t /*axis*/, std::size_t /*end*/,
                             std::size_t /*depth*/) {}

    /// At a node on the boundary.
    static Point<double, G::dimension> state(const G& domain, const S* phi, std::size_t node) {
        return local_state(domain, phi, node);
    }

    /// φ at `depth` nodes in from the `node` at one end of a line.
    static S inward(const S* phi, const AxisLines<S>& lines, std::size_t /*axis*/, std::size_t end,
                    std::size_t node, std::size_t depth) {
        return phi[end == 0 ? node + depth * lines.stride : node - depth * lines.stride];
    }
};

} // namespace hamlet::detail
