#include "gpu/device.hpp"
#include "support/files.hpp"

#include <hamlet/hdf5.hpp>

using namespace on_device;

TEST_CASE("a checkpoint resumes on a device and on the processor") {
    const InFolder folder("on_device");
    const auto fresh = [](const auto& where) {
        return stepper(burgers, hump, line(50), 0.3, weno5(), where);
    };
    auto whole = fresh(device);
    whole.advance_to(0.1);
    save_checkpoint(whole, "run.h5");
    auto resumed = fresh(device);
    auto on_processor = fresh(backend(plain));
    load_checkpoint(resumed, "run.h5");
    load_checkpoint(on_processor, "run.h5");
    whole.advance_to(0.3);
    resumed.advance_to(0.3);
    on_processor.advance_to(0.3);
    CHECK(largest_difference(resumed.values(), whole.values()) == 0);
    CHECK(largest_difference(on_processor.values(), whole.values()) < in_doubles);
}
