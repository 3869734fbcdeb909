// What cannot happen, over a hundred times as long as a front takes to cross the grid.

#include "hunt/draw.hpp"

namespace {

/// Cells that may be up to eight times as long as they are wide, in drawn units.
struct Field {
    explicit Field(hunt::Draw& draw)
        : method(draw), length(draw.unit("length")), speed(draw.unit("speed")),
          flat(draw.noted("flat", draw.below(3) == 0 ? 8 : 1)),
          spacing(draw.noted("spacing", draw.below(3))),
          is_periodic(draw.noted("periodic", draw.coin())),
          sense(draw.noted("sense", draw.coin() ? 1 : -1)), from{draw.real(-0.5, 0.5),
                                                                 draw.real(-0.9, -0.6)} {}

    [[nodiscard]] Grid<2> box() const {
        const Axis across = hunt::axis_of(spacing, flat * length, 12);
        return grid(is_periodic ? across.periodic() : across, Axis(uniform(-length, length, 20)));
    }

    /// A cone, whose tip is its least value or, against the `sense`, its greatest.
    [[nodiscard]] auto cone() const {
        return sense * (norm(vec(x / length - from[0], y / length - from[1])) - 0.2);
    }

    [[nodiscard]] double horizon() const { return 200 * length / speed; }

    /// The least of `sense` times φ on the nodes that lie above a height.
    [[nodiscard]] double least(const Solution& u, double above = -2) const {
        double found = HUGE_VAL;
        for (std::size_t node = 0; node < u.values().size(); ++node) {
            if (u.holds(node) && u.position(node)[1] > above * length) {
                found = detail::math::lesser(found, sense * u.values()[node]);
            }
        }
        return found;
    }

    hunt::Method method;
    double length;
    double speed;
    double flat;
    int spacing;
    bool is_periodic;
    double sense;
    std::array<double, 2> from;
};

/// One row of nodes has no speed. Beyond it φ can come only to the least value of that row, which
/// the scheme may miss by a cell's worth.
template <bool Bends>
std::string behind_a_wall(hunt::Draw& draw) {
    const Field field(draw);
    const double length = field.length;
    const auto speed =
        field.speed * where(abs(y / length - 0.1) < 0.04, 0,
                            1 + draw.maybe("contrast", 0, 0.9) * sin(3 * y / length));
    const Solution u = [&] {
        if constexpr (Bends) {
            const double stiffness = draw.noted("stiffness", draw.real(0, 0.1));
            return hunt::run(phi_t + speed * (field.sense - stiffness * length * curvature(phi)) *
                                         norm(grad(phi)),
                             field.cone(), field.box(), field.horizon(), field.method);
        } else {
            return hunt::run(phi_t + field.sense * speed * norm(grad(phi)), field.cone(),
                             field.box(), field.horizon(), field.method);
        }
    }();
    return hunt::unless_within("the leak", 0.1 - field.from[1] - 0.2 - field.least(u, 0.05), 0.1) +
           hunt::unless_within("the undershoot", -0.2 - field.least(u), 0.1 * field.flat);
}

/// A ridge shields part of the domain, where the tube can come only to the ridge's height.
std::string behind_an_obstacle(hunt::Draw& draw) {
    const Field field(draw);
    const double height = draw.noted("height", draw.real(0.05, 0.3));
    const auto ridge = height - abs(y / field.length - 0.1);
    const auto target = field.sense * field.cone();
    const auto motion = phi_t + field.speed * norm(grad(phi));
    const Solution u = hunt::run(motion, target, field.box(), field.horizon(), field.method,
                                 at_most(target), at_least(ridge));
    Field upright = field;
    upright.sense = 1;
    return hunt::unless_within("the leak", height - upright.least(u, 0.05), 0.1) +
           hunt::unless_within("the fall under the target", -0.2 - upright.least(u), 1e-12);
}

/// The distance to a boundary, or a discounted cost, must come to rest.
std::string coming_to_rest(hunt::Draw& draw) {
    Field field(draw);
    const double length = field.length;
    const auto cost = 1 + draw.maybe("ripple", 0, 0.8) * sin(3 * x / length + 2 * y / length);
    const auto equation =
        phi_t + field.speed / length *
                    (length * norm(grad(phi)) + draw.maybe("discount", 0, 2) * phi - cost);
    const bool is_cut = draw.noted("cut", draw.coin());
    field.method.steady_rate = 1e-4 * field.speed / length;
    const auto box = grid(field.box().axes()[0].dirichlet(0), field.box().axes()[1].dirichlet(0));
    const auto shape = pow<2>(x / length / field.flat) + pow<2>(y / length) - 0.8;
    const Solution u = is_cut ? hunt::run(equation, 0, embedded(box, shape).dirichlet(0),
                                          field.horizon(), field.method)
                              : hunt::run(equation, 0, box, field.horizon(), field.method);
    return u.time() < field.horizon() ? "" : "it never comes to rest";
}

} // namespace

TEST_CASE("a layer of zero speed stops a front") {
    hunt::hunt(6, behind_a_wall<false>);
}

TEST_CASE("it stops a front that curvature smooths") {
    hunt::hunt(2, behind_a_wall<true>);
}

TEST_CASE("an obstacle shields a tube, which keeps to its target's least value") {
    hunt::hunt(6, behind_an_obstacle);
}

TEST_CASE("steady states stay") {
    hunt::hunt(12, coming_to_rest);
}
