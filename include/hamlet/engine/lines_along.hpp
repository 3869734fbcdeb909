#pragma once

#include <hamlet/engine/mapped.hpp>
#include <hamlet/engine/segment_sweeps.hpp>
#include <hamlet/grid/block.hpp>
#include <hamlet/scheme/recipe.hpp>

namespace hamlet::detail {

/// Sets up one derivative along one axis. It has ends only if it is `used`, and room for its values
/// only if they are `stored` too.
template <Domain G>
HAMLET_SELDOM LinesOn<G> lines_along(const G& domain, std::size_t axis, const Recipe& recipe,
                                     bool for_bends, bool used, bool stored) {
    constexpr bool is_uniform = G::layout == Layout::uniform;
    constexpr bool is_embedded = G::layout == Layout::embedded;
    const Axis& along = whole_axis(domain, axis);
    const std::size_t nodes = domain.box().axes()[axis].size();
    if (along.cells() < fewest_cells) {
        fail(axis_name(axis), " has ", along.cells(),
             " cells, too few for the scheme's stencil; it needs at least ", fewest_cells);
    }
    const bool mapped = !is_uniform && !for_bends && recipe.mapped && !along.is_uniform();
    if (mapped && is_embedded) {
        fail("a mapped() scheme cannot cut the nonuniform ", axis_name(axis),
             " into segments; use a uniform axis, or a scheme that is not mapped()");
    }
    // The margins of a block can lie across the seam.
    const std::size_t block_turns = nodes < along.size() && along.is_periodic() ? 3 : 1;
    LinesOn<G> lines{{mapped ? uniform_image(along) : along, recipe.quadrature,
                      is_embedded ? turns_along(along) : block_turns,
                      std::bool_constant<!is_uniform>{}},
                     stride_of(domain.box().axes(), axis),
                     domain.box().size() / nodes};
    if constexpr (AnyBlock<G>) {
        lines.nodes = nodes;
        lines.offset = domain.partition()->first(axis);
    }
    if constexpr (is_embedded) {
        lines.count = domain.geometry()->segments(axis).size();
    }
    if (mapped) {
        lines.jacobian = jacobian_of(along, axis);
    }
    for (std::size_t k = 0; used && k < (for_bends ? 1 : 2); ++k) {
        lines.output[k] = BufferOf<Element<G>>(stored ? domain.box().size() : 0);
        lines.end_width[k] = width_from_end(along, k, 0);
        lines.ends[k] = std::vector<LineEnd>(for_bends || !lines.has_end(k) ? 0 : lines.count);
    }
    return lines;
}

} // namespace hamlet::detail
