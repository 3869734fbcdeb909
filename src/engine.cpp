// The integrator, the spatial operator and the traversals, in double precision.

#include <hamlet/hamlet.hpp>

namespace hamlet::detail {

HAMLET_ENGINE(template);

} // namespace hamlet::detail
