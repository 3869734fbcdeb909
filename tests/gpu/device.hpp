#pragma once

// The device of the tests. It is OpenCL's, unless HAMLET_TEST_BACKEND is "cuda".

#include "backend/problems.hpp"

#include <hamlet/gpu.hpp>

namespace on_device {

using namespace compared;
using detail::DeviceAddress;

inline detail::Driver& real_driver() {
    return detail::environment("HAMLET_TEST_BACKEND") == "cuda" ? detail::CudaDriver::open()
                                                                : detail::OpenClDriver::open();
}

/// Whether the tests stand in for a card. A machine that has one need not have NVRTC.
inline bool has_no_card() {
    return detail::environment("HAMLET_TEST_BACKEND").empty();
}

/// Passes all calls on to the real driver, and counts them. Without a card, it also has NVRTC
/// compile each kernel for sm_80 and sm_90.
class Watched final : public detail::Driver {
public:
    static Watched& get() {
        static Watched driver;
        return driver;
    }

    static detail::Driver& open() { return get(); }

    struct Counts {
        std::size_t waits = 0; ///< The reads that follow a launch.
        std::size_t bytes_read = 0;
        std::size_t most_bytes = 0;
        std::size_t compiled = 0;
        std::size_t spilling = 0; ///< The compiled kernels that use local memory.
        std::map<std::string, std::size_t> launches;
    };

    Counts counts;
    Facts claimed = real_driver().facts();
    double room = HUGE_VAL;

    [[nodiscard]] const Facts& facts() const override { return claimed; }
    [[nodiscard]] double free_bytes() override {
        return std::min(room, real_driver().free_bytes());
    }
    [[nodiscard]] std::size_t bytes() const { return bytes_; }

    DeviceAddress allocate(std::size_t bytes) override {
        if (static_cast<double>(bytes_ + bytes) > room) {
            return 0;
        }
        const DeviceAddress array = real_driver().allocate(bytes);
        bytes_ += sizes_[array] = bytes;
        counts.most_bytes = std::max(counts.most_bytes, bytes_);
        return array;
    }

    void release(DeviceAddress array) override {
        bytes_ -= sizes_.at(array);
        real_driver().release(array);
    }

    void write(DeviceAddress array, const void* from, std::size_t bytes) override {
        real_driver().write(array, from, bytes);
    }
    void clear(DeviceAddress array, std::size_t bytes) override {
        real_driver().clear(array, bytes);
    }

    void read(DeviceAddress array, std::size_t offset, void* to, std::size_t bytes) override {
        counts.waits += std::exchange(is_busy_, false) ? 1U : 0U;
        counts.bytes_read += bytes;
        real_driver().read(array, offset, to, bytes);
    }

    void launch(const detail::CompiledKernel& kernel, std::size_t threads,
                std::span<const DeviceAddress> arrays,
                std::span<const std::byte> numbers) override {
        is_busy_ = true;
        ++counts.launches[kernel.source.name];
        real_driver().launch(kernel, threads, arrays, numbers);
    }

    void* compile(const std::string& text, const detail::KernelSource& source) override {
        ++counts.compiled;
        if (has_no_card()) {
            static const detail::Nvrtc nvrtc;
            for (const int architecture : {80, 90}) {
                const std::string log = nvrtc.compile(text, architecture).log;
                counts.spilling += log.find(" 0 bytes spill stores") == std::string::npos ? 1U : 0U;
            }
        }
        return real_driver().compile(text, source);
    }

private:
    std::map<DeviceAddress, std::size_t> sizes_;
    std::size_t bytes_ = 0;
    bool is_busy_ = false;
};

inline constexpr detail::DeviceBackend device{Watched::open};

/// Holds `run(device)` to the plain back end, and returns its report.
Report check_run(const std::string& name, const auto& run, double tolerance = in_doubles) {
    INFO(name);
    const Solution u = run(device);
    check_same(u, run(backend(plain)), tolerance, real_driver().facts().backend);
    return u.report();
}

/// Takes what `solve` does.
template <class... Arguments>
Report check_solve(const std::string& name, const Arguments&... arguments) {
    return check_run(
        name, [&](const auto& where) { return solve(arguments..., where); },
        detail::asks_for_single<Arguments...> ? in_floats : in_doubles);
}

} // namespace on_device
