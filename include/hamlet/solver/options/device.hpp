#pragma once

#include <hamlet/backend/device/drivers/cuda.hpp>
#include <hamlet/backend/device/drivers/opencl.hpp>
#include <hamlet/backend/device/parts.hpp>
#include <hamlet/solver/options/options.hpp>

namespace hamlet {
namespace detail {

struct DeviceName {
    Driver& (*open)();
};

} // namespace detail

/// The back end for NVIDIA's GPUs. It takes the first that CUDA shows.
inline constexpr detail::DeviceName cuda{detail::CudaDriver::open};

/// The back end for any GPU with OpenCL 1.2. HAMLET_OPENCL_DEVICE chooses among several.
inline constexpr detail::DeviceName opencl{detail::OpenClDriver::open};

/// Runs the scheme on a GPU: `cuda` or `opencl`.
constexpr detail::DeviceBackend backend(detail::DeviceName name) {
    return {name.open};
}

} // namespace hamlet
