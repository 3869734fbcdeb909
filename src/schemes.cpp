// The sweeps of the usual schemes.

#include <hamlet/hamlet.hpp>

namespace hamlet::detail {

HAMLET_SCHEMES(template);

} // namespace hamlet::detail
