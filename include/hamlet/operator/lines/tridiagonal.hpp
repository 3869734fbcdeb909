#pragma once

#include <hamlet/numeric/control_flow.hpp>
#include <hamlet/operator/lines/column.hpp>

namespace hamlet::detail {

/// Solves (1 + sink) w_i + lower (w_i - w_{i-1}) + upper (w_i - w_{i+1}) = v_i along a bundle of
/// lines, for coefficients that are not negative. That is W = (I - J)⁻¹ for a monotone J: an
/// average of v under a kernel whose width varies from node to node.
///
/// This is the Thomas algorithm, but it carries each row's sum in place of its diagonal, as
/// Grassmann, Taksar and Heyman (1985) do. It then subtracts nothing, and stays accurate however
/// stiff the rows are.
template <Real T>
class Tridiagonal {
    using I = NodeIndex<T>;

public:
    static constexpr std::size_t columns = 4;

    struct Row {
        T lower;
        T upper;
        T sink;
    };

    /// `scratch` points to `columns` scratch columns. The lines are periodic if `closed` is set.
    Tridiagonal(const Column<T>* scratch, I length, bool closed)
        : lower_(scratch[0]), upper_(scratch[1]), per_pivot_(scratch[2]), uncoupled_(scratch[3]),
          inner_(closed ? length - 1 : length), closed_(closed) {}

    /// Factorises the matrix whose rows `row(node)` gives. On a periodic line the last node is
    /// eliminated separately, and acts as the boundary of the others on both sides.
    void factorise(const auto& row) {
        const Column<T> lower = lower_;
        const Column<T> upper = upper_;
        const Column<T> per_pivot = per_pivot_;
        const Column<T> uncoupled = uncoupled_;
        T kept(1.0);
        const auto eliminate_row = [&](I node) HAMLET_INLINE_LAMBDA {
            const Row at = row(node);
            const T excess = math::fma(at.lower, kept, T(1.0) + at.sink);
            const T inverse = T(1.0) / (excess + at.upper);
            kept = excess * inverse;
            lower.set(node, at.lower * inverse);
            upper.set(node, at.upper * inverse);
            per_pivot.set(node, inverse);
            uncoupled.set(node, T(1.0) + at.sink);
        };
        each_index<T>(0, inner_, eliminate_row, kept);
        if (closed_) {
            eliminate(uncoupled, uncoupled, [=](I node, const T& value) HAMLET_INLINE_LAMBDA {
                uncoupled.set(node, value);
            });
            last_ = row(inner_);
            per_last_ = T(1.0) / (T(1.0) + last_.sink + last_.lower * uncoupled[inner_ - 1] +
                                  last_.upper * uncoupled[0]);
        }
    }

    /// Solves for `w`, which may be the same column as `v`.
    [[gnu::noinline]] void solve(const Column<T> v, const Column<T> w) const {
        solve(v, w, [=](I node, const T& value) HAMLET_INLINE_LAMBDA { w.set(node, value); });
    }

    /// Solves the system with `w` as scratch, and calls `take(node, value)` with the solution.
    void solve(const Column<T> v, const Column<T> w, const auto take) const {
        if (!closed_) {
            eliminate(v, w, take);
            return;
        }
        eliminate(v, w, [=](I node, const T& value) HAMLET_INLINE_LAMBDA { w.set(node, value); });
        const T last = per_last_ * (v[inner_] + last_.lower * w[inner_ - 1] + last_.upper * w[0]);
        const Column<T> uncoupled = uncoupled_;
        each_index<T>(0, inner_, [&](I node) HAMLET_INLINE_LAMBDA {
            take(node, math::fma(T(1.0) - uncoupled[node], last, w[node]));
        });
        take(inner_, last);
    }

private:
    /// Forward and back substitution, with w = 0 beyond both ends.
    void eliminate(const Column<T> v, const Column<T> w, const auto take) const {
        const Column<T> lower = lower_;
        const Column<T> upper = upper_;
        const Column<T> per_pivot = per_pivot_;
        const I length = inner_;
        T carry(0.0);
        const auto forward = [&](I node) HAMLET_INLINE_LAMBDA {
            carry = math::fma(lower[node], carry, per_pivot[node] * v[node]);
            w.set(node, carry);
        };
        each_index<T>(0, length, forward, carry);
        carry = T(0.0);
        const auto back = [&](I done) HAMLET_INLINE_LAMBDA {
            const I node = length - 1 - done;
            carry = math::fma(upper[node], carry, w[node]);
            take(node, carry);
        };
        each_index<T>(0, length, back, carry);
    }

    Column<T> lower_;
    Column<T> upper_;
    Column<T> per_pivot_;
    Column<T> uncoupled_; ///< On a periodic line, 1 - ∂w_i/∂w_last.
    I inner_;
    bool closed_;
    Row last_{};
    T per_last_ = T(0.0);
};

} // namespace hamlet::detail
