// The functions that are declared HAMLET_ONCE: quadrature, analysis, files, pictures and stationary
// solvers.

#define HAMLET_DEFINITIONS 1
#include <hamlet/control.hpp>
#include <hamlet/steady/policy_iteration.hpp>

namespace hamlet::detail {

template <class InstructionSet>
bool library_was_compiled_for() {
    return true;
}

template bool library_was_compiled_for<xsimd::default_arch>();

} // namespace hamlet::detail
