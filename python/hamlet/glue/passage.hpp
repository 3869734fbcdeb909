#pragma once

#include <glue/call.hpp>
#include <hamlet/solver/stepper.hpp>
#include <hamlet/steady/set_up.hpp>

// A solution remembers the walls and the sources of its problem as compiled functions. After a
// pickle, these make them again without a solve.
namespace hamlet::detail::python {

template <Domain G, class... Obstacles>
Passage passage_in_time(const G& domain, const Obstacles&... obstacles) {
    return *mesh_for(domain, obstacles...).passage();
}

template <EquationLike E, Domain G, class... Options>
Passage passage_at_rest([[maybe_unused]] double has_slowness, const G& domain, const E& equation,
                        const Options&... options) {
    constexpr std::size_t axes = G::dimension;
    SteadyProblem problem = time_problem("a pickle", domain, infinity, options...);
    take_sources<axes>(problem, options...);
    const auto f = expand<axes>(residual(equation));
    if constexpr (eikonal_power<std::remove_const_t<decltype(f)>, axes>() > 0) {
        if (has_slowness != 0) {
            static_cast<void>(medium_of<axes>(f, problem));
        }
    }
    return problem.solution(std::vector<double>(problem.mesh.size()), 0, problem.sources).passage();
}

inline void give(const Call& call, Passage passage) {
    give_object(call, std::move(passage));
}

} // namespace hamlet::detail::python
