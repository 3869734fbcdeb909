// Linked beside the README's program, it shows that no header defines anything twice.

#include <hamlet/control.hpp>
#include <hamlet/hdf5.hpp>

namespace {

const bool saved = [] {
    hamlet::save(hamlet::sample(1, hamlet::grid(hamlet::uniform(0, 1, 4))), "second.h5");
    return true;
}();

} // namespace
