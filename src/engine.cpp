// The integrator, the spatial operator and the traversals, in double precision.

#include <hamlet/engine/parallel/block_halo.hpp>
#include <hamlet/engine/parallel/block_sweeps.hpp>
#include <hamlet/hamlet.hpp>

namespace hamlet::detail {

HAMLET_ENGINE(template);

} // namespace hamlet::detail
