#pragma once

#include <hamlet/numeric/control_flow.hpp>

#include <algorithm>
#include <array>
#include <bit>

namespace hamlet::detail {

/// A part of a box of slopes, in a subdivision.
template <Real T, std::size_t D>
struct Piece {
    std::array<Interval<T>, D> range;
    T upper;  ///< A bound on the function there.
    T depth;  ///< How often the box was halved to make it.
    T number; ///< It settles ties, so that every queue gives the same order.

    /// Whether `b` is split before `a`.
    friend Mask<T> operator<(const Piece& a, const Piece& b) {
        return a.upper < b.upper ||
               (a.upper == b.upper &&
                (a.depth < b.depth || (a.depth == b.depth && b.number < a.number)));
    }
};

/// A priority queue of pieces, as a heap. Its user keeps their `count`.
template <Real T, std::size_t D>
class Pieces {
public:
    explicit Pieces(Piece<T, D>* storage) : heap_(storage) {}

    /// `std::push_heap` would store the piece and load it again, which slows a search by a tenth.
    void add(const Piece<T, D>& piece, std::ptrdiff_t count) const {
        for (; count > 0 && heap_[(count - 1) / 2] < piece; count = (count - 1) / 2) {
            heap_[count] = heap_[(count - 1) / 2];
        }
        heap_[count] = piece;
    }

    [[nodiscard]] Piece<T, D> take_highest(std::ptrdiff_t count) const {
        std::pop_heap(heap_, heap_ + count);
        return heap_[count - 1];
    }

private:
    Piece<T, D>* heap_;
};

/// On a device it is a short list in a thread's own memory.
template <Real T, std::size_t D>
    requires OnDevice<T>
class Pieces<T, D> {
    using I = NodeIndex<T>;
    using Locals = typename NumberTraits<T>::Locals;
    using Numbers = std::array<T, sizeof(Piece<T, D>) / sizeof(T)>;

public:
    explicit Pieces(std::size_t most) : list_(Locals::local(most * Numbers().size())) {}

    void add(const Piece<T, D>& piece, I count) const {
        const auto numbers = std::bit_cast<Numbers>(piece);
        for (std::size_t k = 0; k < numbers.size(); ++k) {
            list_.set(count * numbers.size() + k, numbers[k]);
        }
    }

    [[nodiscard]] Piece<T, D> take_highest(I count) const {
        I best = 0;
        each_index<T>(
            1, count, [&](I k) { best = pick(at(best) < at(k), k, best); }, best);
        const Piece<T, D> highest = at(best);
        add(at(count - 1), best);
        return highest;
    }

private:
    [[nodiscard]] Piece<T, D> at(I place) const {
        Numbers numbers;
        for (std::size_t k = 0; k < numbers.size(); ++k) {
            numbers[k] = list_[place * numbers.size() + k];
        }
        return std::bit_cast<Piece<T, D>>(numbers);
    }

    Locals list_;
};

} // namespace hamlet::detail
