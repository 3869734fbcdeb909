#pragma once

#include <hamlet/expression/root_slope.hpp>
#include <hamlet/grid/geometry.hpp>

#include <algorithm>
#include <functional>
#include <span>

namespace hamlet::detail {

/// The derivatives of H at one point.
template <std::size_t D>
struct Partials {
    std::array<interval, D> speeds; ///< By the slopes; a range where H has a kink.
    Coordinates<D> velocity;        ///< Its middle.
    Coordinates<D> force;           ///< ∂H/∂x + ∂H/∂φ ∇φ
    Coordinates<D> diffusivity;     ///< -∂H/∂φ_xx
    double value;
    double by_phi;
    double by_time;
};

/// H in physical coordinates, signed so that time runs forward, for use at a boundary. Its type is
/// forgotten, so the code for boundaries is compiled once for all equations.
template <std::size_t D>
class PointHamiltonian {
public:
    using State = Point<double, D>;

    template <Scalar H>
    PointHamiltonian(const H& h, double direction)
        : value_([=](const State& at) { return direction * evaluate(h, at); }),
          partials_([=](std::span<const State> at, std::span<Partials<D>> found, std::size_t only) {
              differentiate(h, direction, at, found, only);
          }),
          direction_(direction) {}

    double operator()(const State& at) const { return value_(at); }

    /// At up to a pack's worth of states, for the cost of one. Unless `only` is `no_axis`, the
    /// parts for the other axes are left as they were.
    void partials(std::span<const State> at, std::span<Partials<D>> found, std::size_t only) const {
        partials_(at, found, only);
    }

    [[nodiscard]] Partials<D> partials(const State& at) const {
        Partials<D> found{};
        partials_({&at, 1}, {&found, 1}, no_axis);
        return found;
    }

    /// 1 if time runs forward and -1 if it runs backward.
    [[nodiscard]] double direction() const { return direction_; }

private:
    struct InLanes {
        std::array<Interval<Pack>, D> speeds;
        std::array<Pack, D> force;
        std::array<Pack, D> diffusivity;
        Pack value;
        Pack by_phi;
        Pack by_time;
    };

    template <Scalar H>
    static void differentiate(const H& h, double direction, std::span<const State> states,
                              std::span<Partials<D>> found, std::size_t only) {
        const Box<Pack, D> box = boxes_at(states);
        const Point<Pack, D>& at = box.centre;
        const Pack sense(direction);
        InLanes all;
        all.value = sense * evaluate(h, at);
        all.by_phi = sense * evaluate(Differentiate<Phi>::of(h), at);
        all.by_time = evaluate(Differentiate<Time>::of(h), at);
        [[maybe_unused]] Pack along_fronts(0.0);
        if constexpr (depends_on<H>(leaf::curvature)) {
            along_fronts = sense * stiffness(h, at);
        }
        unroll<D>([&](auto axis) {
            if (only != no_axis && only != axis) {
                return;
            }
            all.speeds[axis] = sense * enclose(wave_speed<axis>(h), box);
            all.force[axis] = sense * evaluate(Differentiate<Coordinate<axis>>::of(h), at) +
                              all.by_phi * at.slope[axis];
            all.diffusivity[axis] = -sense * evaluate(Differentiate<Bend<axis>>::of(h), at);
            if constexpr (depends_on<H>(leaf::curvature)) {
                all.diffusivity[axis] += along_fronts;
            }
        });
        hand_out(all, found, only);
    }

    [[gnu::noinline]] static Box<Pack, D> boxes_at(std::span<const State> states) {
        const auto all = [&](const auto& part) HAMLET_INLINE_LAMBDA {
            return states.size() == 1 ? Pack(part(states[0]))
                                      : pack_of<Pack>([&](std::size_t lane) {
                                            return part(states[std::min(lane, states.size() - 1)]);
                                        });
        };
        Box<Pack, D> box;
        box.centre.time = all([](const State& at) { return at.time; });
        box.centre.phi = all([](const State& at) { return at.phi; });
        for (std::size_t axis = 0; axis < D; ++axis) {
            box.centre.position[axis] = all([=](const State& at) { return at.position[axis]; });
            box.centre.bend[axis] = all([=](const State& at) { return at.bend[axis]; });
            box.set(axis, as_interval(all([=](const State& at) { return at.slope[axis]; })));
        }
        return box;
    }

    [[gnu::noinline]] static void hand_out(const InLanes& all, std::span<Partials<D>> found,
                                           std::size_t only) {
        for (std::size_t lane = 0; lane < found.size(); ++lane) {
            Partials<D>& one = found[lane];
            one.value = lane_of(all.value, lane);
            one.by_phi = lane_of(all.by_phi, lane);
            one.by_time = lane_of(all.by_time, lane);
            for (std::size_t axis = only == no_axis ? 0 : only; axis < std::min(only + 1, D);
                 ++axis) {
                one.speeds[axis] = lane_of(all.speeds[axis], lane);
                one.velocity[axis] = midpoint(one.speeds[axis]);
                one.force[axis] = lane_of(all.force[axis], lane);
                one.diffusivity[axis] = lane_of(all.diffusivity[axis], lane);
            }
        }
    }

    std::function<double(const State&)> value_;
    std::function<void(std::span<const State>, std::span<Partials<D>>, std::size_t)> partials_;
    double direction_;
};

template <std::size_t D>
double diffusivity_along(const Partials<D>& partials, const Coordinates<D>& direction) {
    double sum = 0;
    for (std::size_t axis = 0; axis < D; ++axis) {
        sum += partials.diffusivity[axis] * direction[axis] * direction[axis];
    }
    return sum;
}

/// The greatest speed that waves may have along `direction`.
template <std::size_t D>
double fastest_along(const Partials<D>& partials, const Coordinates<D>& direction) {
    double speed = 0;
    for (std::size_t axis = 0; axis < D; ++axis) {
        speed += direction[axis] == 0 ? 0 : (direction[axis] * partials.speeds[axis]).hi;
    }
    return speed;
}

} // namespace hamlet::detail
