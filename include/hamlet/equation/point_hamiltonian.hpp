#pragma once

#include <hamlet/equation/diffusivity.hpp>
#include <hamlet/expression/root_slope.hpp>
#include <hamlet/numeric/interface.hpp>
#include <hamlet/numeric/vectors.hpp>

#include <algorithm>
#include <span>

namespace hamlet::detail {

/// The derivatives of H at one point.
template <std::size_t D>
struct Partials {
    std::array<interval, D> speeds; ///< By the slopes; a range where H has a kink.
    Coordinates<D> velocity;        ///< Its middle.
    Coordinates<D> force;           ///< ∂H/∂x + ∂H/∂φ ∇φ
    Coordinates<D> diffusivity;     ///< -∂H/∂φ_xx, on the branch where it is greatest.
    double value;
    double by_phi;
    double by_time;
};

/// H in physical coordinates, for code that knows neither its type nor its number of axes.
class AnyHamiltonian : public Interface {
public:
    [[nodiscard]] virtual double value(const AnyPoint& at) const = 0;
};

/// H and its derivatives at points of the boundary, signed so that time runs forward.
template <std::size_t D, Packed P = Pack>
class PointHamiltonian : public AnyHamiltonian {
public:
    using State = Point<double, D>;

    explicit PointHamiltonian(double direction) : direction_(direction) {}

    /// 1 if time runs forward and -1 if it runs backward.
    [[nodiscard]] double direction() const { return direction_; }

    double operator()(const State& at) const { return direction_ * unsigned_value(at); }

    [[nodiscard]] double value(const AnyPoint& at) const final {
        State own{{}, at.time, at.phi, {}, {}, {}, at.curvature};
        std::copy_n(at.position.begin(), D, own.position.begin());
        std::copy_n(at.slope.begin(), D, own.slope.begin());
        std::copy_n(at.second.begin(), D, own.second.begin());
        std::copy_n(at.mixed.begin(), own.mixed.size(), own.mixed.begin());
        return unsigned_value(own);
    }

    /// `Partials` at one state a lane.
    struct InLanes {
        std::array<Interval<P>, D> speeds;
        std::array<P, D> force;
        std::array<P, D> diffusivity;
        P value;
        P by_phi;
        P by_time;
    };

    /// Unless `only` is `no_axis`, the parts for the other axes are left as they were.
    virtual void differentiate(const Box<P, D>& box, std::size_t only, InLanes& all) const = 0;

    [[nodiscard, gnu::noinline]] Partials<D> partials(const State& at) const {
        Box<P, D> box;
        box.centre.time = P(at.time);
        box.centre.phi = P(at.phi);
        std::ranges::transform(at.mixed, box.centre.mixed.begin(),
                               [](double entry) { return P(entry); });
        for (std::size_t axis = 0; axis < D; ++axis) {
            box.centre.position[axis] = P(at.position[axis]);
            box.centre.second[axis] = P(at.second[axis]);
            box.set(axis, as_interval(P(at.slope[axis])));
        }
        InLanes all;
        differentiate(box, no_axis, all);
        Partials<D> one{
            {}, {}, {}, {}, lane_of(all.value, 0), lane_of(all.by_phi, 0), lane_of(all.by_time, 0)};
        for (std::size_t axis = 0; axis < D; ++axis) {
            one.speeds[axis] = lane_of(all.speeds[axis], 0);
            one.velocity[axis] = midpoint(one.speeds[axis]);
            one.force[axis] = lane_of(all.force[axis], 0);
            one.diffusivity[axis] = lane_of(all.diffusivity[axis], 0);
        }
        return one;
    }

protected:
    [[nodiscard]] virtual double unsigned_value(const State& at) const = 0;

private:
    double direction_;
};

/// The same for one H.
template <Scalar H, std::size_t D, Packed P = Pack>
class PointHamiltonianOf final : public PointHamiltonian<D, P> {
    using Base = PointHamiltonian<D, P>;

public:
    PointHamiltonianOf(H h, double direction)
        : Base(direction), h_(std::move(h)), by_phi_(Differentiate<Phi>::of(h_)),
          by_time_(Differentiate<Time>::of(h_)), by_place_(h_), diffusivity_(h_) {}

    void differentiate(const Box<P, D>& box, std::size_t only,
                       typename Base::InLanes& all) const override {
        const Point<P, D>& at = box.centre;
        const P sense(this->direction());
        all.value = sense * evaluate(h_, at);
        all.by_phi = sense * evaluate(by_phi_, at);
        all.by_time = evaluate(by_time_, at);
        [[maybe_unused]] P along_fronts(0.0);
        if constexpr (depends_on<H>(leaf::curvature)) {
            along_fronts = diffusivity_.stiffness(at, sense);
        }
        unroll<D>([&](auto axis) {
            if (only != no_axis && only != axis) {
                return;
            }
            all.speeds[axis] = sense * enclose(wave_speed<axis>(h_), box);
            all.force[axis] = sense * evaluate(by_place_[axis], at) + all.by_phi * at.slope[axis];
            all.diffusivity[axis] = diffusivity_.along(axis, at, sense);
            if constexpr (depends_on<H>(leaf::curvature)) {
                all.diffusivity[axis] += along_fronts;
            }
        });
    }

private:
    [[nodiscard]] double unsigned_value(const Point<double, D>& at) const override {
        return evaluate(h_, at);
    }

    H h_;
    Partial<Phi, H> by_phi_;
    Partial<Time, H> by_time_;
    PartialsBy<Coordinate, H, D> by_place_;
    Diffusivity<H, D> diffusivity_;
};

/// It leaves out mixed terms, and so is exact along an axis.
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

/// The least.
template <std::size_t D>
double slowest_along(const Partials<D>& partials, const Coordinates<D>& direction) {
    return -fastest_along(partials, shifted({}, -1, direction));
}

} // namespace hamlet::detail
