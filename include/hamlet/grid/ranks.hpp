#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

namespace hamlet::detail {

/// The processes that share a grid. Nothing but `MpiRanks` knows how they talk.
///
/// A rank that fails calls `share_failure`, which meets the others in their next `maximise`. So
/// whatever may throw on some ranks alone runs `together`, and a reduction comes between it and the
/// next message.
class Ranks {
public:
    struct Message {
        std::size_t peer;
        std::span<std::byte> bytes;
    };

    Ranks() = default;
    Ranks(const Ranks&) = delete;
    Ranks& operator=(const Ranks&) = delete;
    virtual ~Ranks() = default;

    [[nodiscard]] virtual std::size_t rank() const = 0;

    /// How many of them are on this rank's machine.
    [[nodiscard]] virtual std::size_t on_host() const = 0;

    /// Points to their `MPI_Comm`.
    [[nodiscard]] virtual const void* communicator() const = 0;

    /// Sends and receives all at once. Messages between two ranks are matched in order.
    virtual void exchange(std::span<const Message> out, std::span<const Message> in) = 0;

    /// Replaces each value by its greatest on any rank. It throws what any rank has failed with.
    virtual void maximise(std::span<double> values) = 0;

    /// The sum over the ranks, modulo 2⁶⁴.
    virtual std::uint64_t total(std::uint64_t part) = 0;

    /// Rank 0's words.
    virtual std::string from_first(std::string words) = 0;

    /// Throws the exception that is being handled on every rank, as one `hamlet::error`.
    [[noreturn]] virtual void share_failure() = 0;

    /// Throws if any rank has failed.
    void check() { maximise({}); }

    double greatest(double value) {
        maximise({&value, 1});
        return value;
    }

    void together(const std::invocable auto& work) {
        try {
            work();
        } catch (...) {
            share_failure();
        }
        check();
    }
};

} // namespace hamlet::detail
