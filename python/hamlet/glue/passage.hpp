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
    const auto f = stationary_form<axes>(residual(equation), problem.mesh);
    using F = std::remove_const_t<decltype(f)>;
    if constexpr (eikonal_power<F, axes>() > 0) {
        if (has_slowness != 0) {
            static_cast<void>(medium_of<axes>(f, problem));
        }
    }
    if constexpr (steady_method<F, axes> != SteadyMethod::marching || has_metric<F, axes>()) {
        problem.velocity = characteristic_of<axes>(f);
    }
    return problem.passage(problem.sources);
}

/// For times that a run in time made. `h` is their Hamiltonian.
template <Domain G, Scalar H, class... Obstacles>
Passage passage_of_times(const G& domain, const H& h, const Obstacles&... obstacles) {
    Passage passage = passage_in_time(domain, obstacles...);
    passage.velocity = velocity_of_times<G::dimension>(h, Mesh(domain).periods());
    return passage;
}

inline void give(const Call& call, Passage passage) {
    give_object(call, std::move(passage));
}

} // namespace hamlet::detail::python
