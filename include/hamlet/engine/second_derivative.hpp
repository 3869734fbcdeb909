#pragma once

#include <hamlet/engine/sweep.hpp>
#include <hamlet/scheme/diffusion.hpp>
#include <hamlet/scheme/weno.hpp>

namespace hamlet::detail {

/// φ_xx = -α² (D_0 + D_0² + ...) φ, on the same kinds of lines as a `FirstDerivative`.
class SecondDerivative {
public:
    static constexpr std::size_t fields = 4;
    static constexpr std::size_t depth = 3;
    static constexpr std::size_t outputs = 1;
    static constexpr bool fits_ends = false;

    explicit SecondDerivative(std::size_t terms) : terms_(terms) {}

    /// Only its ghosts are used, and those are extrapolated.
    template <Real T>
    static Continuation<T> continuation(const auto& /*fit*/, const auto& /*value*/,
                                        const EndState<T>& /*state*/) {
        return {};
    }

    void operator()(auto& lines, const AxisKernel& kernel, const Conditioning& state) const {
        for (std::size_t level = 0; level < terms_; ++level) {
            const std::size_t source = level == 0 ? 0 : term;
            lines.each([&](const auto& bundle, const auto& up, const auto& down) {
                const Column input = bundle.field(source);
                sweep<1>(input, bundle.field(right), bundle.length, up, LinearIntegral{}, state);
                sweep<-1>(input, bundle.field(left), bundle.length, down, LinearIntegral{}, state);
            });
            if constexpr (CutLines<decltype(lines)>) {
                lines.template join<1>(right);
                lines.template join<-1>(left);
                if (!lines.is_closed()) {
                    lines.with_both_ends([&](const auto& ends) { reflect(ends, source, level); });
                }
            } else if (lines.is_closed()) {
                wrap<1>(lines, kernel, right);
                wrap<-1>(lines, kernel, left);
            } else {
                reflect(lines, source, level);
            }
            lines.each([&](const auto& bundle, const auto& /*up*/, const auto& /*down*/) {
                add_term(bundle, level, -kernel.alpha * kernel.alpha);
            });
            lines.extend(term, Field{.series = {0, 0, level == 0 ? -1.0 : 0.0}});
        }
    }

private:
    static constexpr std::size_t right = 1;
    static constexpr std::size_t left = 2;
    static constexpr std::size_t term = 3;

    /// Each sweep's tail reaches the other's start, so the two mirrors are solved together.
    static void reflect(auto& lines, std::size_t source, std::size_t level) {
        const auto miss = [&](std::size_t end, std::size_t starting, const auto& arriving) {
            const auto& mirror = lines.mirror(end);
            return mirror.factor * arriving + mirror.pull * lines.at_end(source, end) +
                   mirror.datum[level] - lines.at_end(starting, end);
        };
        const auto low = miss(0, right, lines.template arrival<-1>(left));
        const auto high = miss(1, left, lines.template arrival<1>(right));
        using T = std::remove_const_t<decltype(low)>;
        const T to_low = lines.mirror(0).factor * lines.across();
        const T to_high = lines.mirror(1).factor * lines.across();
        // A lone node between two outflow ends has 0 / 0 here.
        const T determinant =
            math::max(T(1.0) - to_low * to_high, as<T>(is_single<T> ? 1e-5 : 1e-9));
        lines.template add<1>(right, (low + to_low * high) / determinant);
        lines.template add<-1>(left, (high + to_high * low) / determinant);
    }

    template <Packed P>
    static void add_term(const Bundle<P>& bundle, std::size_t level, double factor) {
        const Column<P> from_right = bundle.field(right);
        const Column<P> from_left = bundle.field(left);
        const Column<P> mean = bundle.field(term);
        const Column<P> sum = bundle.output[0];
        for (std::ptrdiff_t node = 0; node < bundle.length; ++node) {
            const P value = P(0.5) * (from_right[node] + from_left[node]);
            mean.set(node, value);
            sum.set(node, xsimd::fma(as<P>(factor), value, level == 0 ? P(0.0) : sum[node]));
        }
    }

    std::size_t terms_;
};

} // namespace hamlet::detail
