#pragma once

#include <hamlet/engine/axis_lines.hpp>
#include <hamlet/engine/threads.hpp>
#include <hamlet/grid/grid.hpp>
#include <hamlet/grid/neighbours.hpp>

#include <vector>

// The paper's treatment of a nonuniform axis: φ_x = φ_ξ / x_ξ, with ξ uniform.
namespace hamlet::detail {

/// Equal cells between the same ends.
inline Axis uniform_image(const Axis& axis) {
    const Axis image = uniform(axis.low(), axis.high(), axis.cells());
    return axis.is_periodic() ? image.periodic() : image;
}

/// x_ξ at each node, by fourth-order differences.
inline std::vector<double> jacobian_of(const Axis& axis, std::size_t number) {
    const Axis image = uniform_image(axis);
    std::vector<double> jacobian(axis.size());
    for (std::size_t node = 0; node < axis.size(); ++node) {
        jacobian[node] = 1 + differences_at(image, node, 5, 1).sum([&](std::size_t k) {
            return axis.nodes()[k] - image.nodes()[k];
        });
        if (!(jacobian[node] > 0)) {
            fail("the mapping of ", axis_name(number), " has the Jacobian ",
                 rounded(jacobian[node]), " at node ", node,
                 ", where its cells change too abruptly; use a scheme that is not mapped()");
        }
    }
    return jacobian;
}

template <Floating S>
void divide_by_jacobian(AxisLines<S>& lines, std::size_t threads) {
    const std::size_t rows = lines.jacobian.empty() ? 0 : lines.output[0].size() / lines.stride;
    parallel_for(rows, threads, [&](std::size_t row, std::size_t /*share*/) {
        const S factor = as<S>(1 / lines.jacobian[lines.offset + row % lines.nodes]);
        for (BufferOf<S>& side : lines.output) {
            for (S& slope : std::span(side).subspan(row * lines.stride, lines.stride)) {
                slope *= factor;
            }
        }
    });
}

} // namespace hamlet::detail
