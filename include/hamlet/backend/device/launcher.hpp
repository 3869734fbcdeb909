#pragma once

#include <hamlet/backend/device/arrays.hpp>
#include <hamlet/backend/device/code/traced.hpp>

#include <memory>

namespace hamlet::detail {

/// Greatest values that the threads of a kernel gather. They are -∞ where nothing was noted.
struct Gathering {
    std::size_t first; ///< The first of its slots on the device.
    std::vector<double> greatest;
    bool has_arrived = false;
};

using Gathered = std::shared_ptr<Gathering>;

/// Records kernels in the precision S, and queues them on a device.
template <Floating S>
class Launcher {
    using T = Traced<S>;
    using Key = std::conditional_t<is_single<S>, std::uint32_t, std::uint64_t>;

public:
    /// No index will reach `most_index`.
    Launcher(Driver& driver, double most_index)
        : driver_(driver), arrays_(driver), is_wide_(most_index >= driver.facts().least_wide) {
        if (!is_single<S> && !facts().has_doubles) {
            fail(facts().device, " cannot compute in doubles; use precision<float>");
        }
    }

    [[nodiscard]] const Driver::Facts& facts() const { return driver_.facts(); }
    [[nodiscard]] Driver& driver() const { return driver_; }
    [[nodiscard]] DeviceArrays& arrays() { return arrays_; }

    /// Runs `body(thread)` for each of some `threads`.
    [[gnu::noinline]] void launch(const char* name, std::size_t threads,
                                  FunctionRef<void(TracedIndex)> body) {
        code_.begin(is_single<S>, is_wide_, !facts().runs_kernels);
        {
            const Recording::Session session(code_);
            const auto thread = TracedIndex::of(code_.statement(Opcode::thread, ValueType::integer))
                                    .named("thread");
            record_exit_unless(thread < TracedIndex::argument("threads", threads));
            body(thread);
        }
        const CompiledKernel& kernel = driver_.kernel_for(code_, name);
        addresses_.clear();
        for (const KernelSource::Array& array : kernel.source.arrays) {
            const ArrayUse& use = code_.arrays()[array.use];
            if (!is_wide_ && use.bytes / sizeof(S) > std::numeric_limits<std::int32_t>::max()) {
                fail("the array ", array.name,
                     " is too long for a device's indices; use fewer nodes");
            }
            addresses_.push_back(arrays_.use(
                use, code_.instructions()[use.id].opcode == Opcode::table, array.is_written));
        }
        numbers_.clear();
        for (const KernelSource::Number& number : kernel.source.numbers) {
            const double value = code_.value(number.id);
            if (number.type == ValueType::real) {
                pack(static_cast<S>(value));
            } else if (is_wide_) {
                pack(static_cast<std::int64_t>(value));
            } else {
                pack(static_cast<std::int32_t>(value));
            }
        }
        numbers_.resize((numbers_.size() + 7) / 8 * 8);
        driver_.launch(kernel, threads, addresses_, numbers_);
    }

    /// Sets slots aside for the next launch.
    Gathered gather(std::size_t count) {
        if (used_ + count > keys_.size()) {
            collect();
        }
        used_ += count;
        return waiting_.emplace_back(
            std::make_shared<Gathering>(Gathering{used_ - count, std::vector(count, -infinity)}));
    }

    /// In a kernel, raises value k of a gathering. It passes over NaN.
    void note(Gathering& gathering, std::size_t k, T value) {
        if (value.is_known()) {
            gathering.greatest[k] = std::fmax(gathering.greatest[k], static_cast<double>(value));
        } else {
            code_.statement(Opcode::note, ValueType::real,
                            {extremes(), slot(gathering.first, k), value.id});
        }
    }

    /// In a later kernel, value k of a gathering that may be null. It is NaN if there is none.
    T noted(const Gathering* gathering, std::size_t k) {
        const bool is_there = gathering != nullptr && !gathering->has_arrived;
        const T there =
            T::of(code_.statement(Opcode::greatest, ValueType::real,
                                  {extremes(), slot(is_there ? gathering->first : 0, k)}));
        return gathering != nullptr && !is_there ? max(there, T::given(gathering->greatest[k]))
                                                 : there;
    }

    /// The values of a gathering. It waits for the device, unless they have come with others.
    const std::vector<double>& result(const Gathered& gathering) {
        if (!gathering->has_arrived) {
            collect();
        }
        return gathering->greatest;
    }

private:
    /// These first slots stay empty, for `noted`.
    static constexpr std::size_t unused = 2;

    Id extremes() {
        return code_.label(code_.array(Opcode::extremes, keys_.data(), sizeof keys_), "extremes");
    }

    static Id slot(std::size_t first, std::size_t k) {
        return TracedIndex::given(first + k).named("slot").id;
    }

    void pack(auto value) {
        const auto bytes = std::as_bytes(std::span(&value, 1));
        numbers_.insert(numbers_.end(), bytes.begin(), bytes.end());
    }

    /// Reads all the slots that are in use, and empties them. The prelude's `greatest` has the
    /// code.
    void collect() {
        const DeviceAddress slots = arrays_.at(keys_.data(), sizeof keys_).address;
        driver_.read(slots, 0, keys_.data(), used_ * sizeof(Key));
        driver_.clear(slots, used_ * sizeof(Key));
        constexpr Key sign = Key{1} << (8 * sizeof(Key) - 1);
        for (const Gathered& gathering : waiting_) {
            for (std::size_t k = 0; k < gathering->greatest.size(); ++k) {
                const Key key = keys_[gathering->first + k];
                const auto value = std::bit_cast<S>((key & sign) != 0 ? key ^ sign : ~key);
                gathering->greatest[k] = std::fmax(gathering->greatest[k], value);
            }
            gathering->has_arrived = true;
        }
        waiting_.clear();
        used_ = unused;
    }

    Driver& driver_;
    DeviceArrays arrays_;
    bool is_wide_;
    Recording code_;
    std::vector<DeviceAddress> addresses_;
    std::vector<std::byte> numbers_;
    std::array<Key, 1024> keys_{};
    std::size_t used_ = unused;
    std::vector<Gathered> waiting_;
};

} // namespace hamlet::detail
