// What every call needs: the library's functions that are compiled once, and the entries that have
// no template in them.

#define HAMLET_DEFINITIONS 1
#include <glue/points.hpp>
#include <glue/stepper.hpp>
#include <hamlet/grid/placed_set.hpp>
#include <hamlet/numeric/monitor.hpp>
#include <hamlet/numeric/roots.hpp>
#include <hamlet/scheme/analysis/parameters.hpp>
#include <hamlet/solver/options/band_checks.hpp>
#include <hamlet/solver/solve_error.hpp>

#include <cstring>

namespace hamlet::detail::python {
namespace {

bool goes_on(const Call& call, long receiver, const Reply& reply) {
    const Answer answer = call.take(receiver, &reply);
    if (answer == Answer::failed) {
        throw Raised{};
    }
    return answer == Answer::go_on;
}

void complain(const Call& call, const char* message) {
    goes_on(call, -1, {Reply::Kind::error, message, std::strlen(message)});
}

/// A line of JSON, a line for each warning, and then the printed form. Python names only the
/// library's parts of a scheme, and no name of theirs needs an escape.
std::string encoded(const Report& report) {
    std::string acted;
    for (const Intervention& each : report.interventions) {
        acted += concatenate(acted.empty() ? "" : ",", R"([")", each.name, R"(",")",
                             each.description, R"(",)", each.steps, ",", each.largest_change, "]");
    }
    std::string warnings;
    for (const std::string& message : report.warnings) {
        warnings += concatenate(message, "\n");
    }
    return concatenate(R"([")", report.scheme, R"(",")", report.backend, R"(",)", report.steps, ",",
                       report.redone_steps, ",[", acted, "],", report.warnings.size(), "]\n",
                       warnings, to_string(report));
}

void run_reporting(void (*entry)(const Call&), const Call& call) {
    try {
        entry(call);
    } catch (const solve_error& failure) {
        complain(call, failure.what());
        give(call, failure.last_good());
    } catch (const std::bad_alloc&) {
        complain(call, "there is not enough memory; use a coarser grid");
    } catch (const std::exception& failure) {
        complain(call, failure.what());
    }
}

/// A quantity of a solution at a point: "value", "gradient", "hessian" or "curvature".
RowFunction interpolant(const std::string& quantity) {
    return [is_value = quantity == "value", is_gradient = quantity == "gradient",
            is_hessian = quantity == "hessian"](const Solution* u, std::span<const double> row,
                                                OffGrid off_grid, std::span<double> out) {
        if (row.size() != u->axes().size()) {
            static_cast<void>(u->at(row)); // It throws.
        }
        Place place = place_from(row);
        const std::span at = std::span(place).first(row.size());
        bring_on_grid(*u, at, off_grid);
        const auto found = off_grid == OffGrid::refuse
                               ? u->interpolated(at, is_gradient)
                               : u->interpolated_if_covered(at, is_gradient);
        if (!found) {
            std::ranges::fill(out, std::nan(""));
        } else if (is_gradient) {
            std::copy_n(found->gradient.begin(), out.size(), out.begin());
        } else if (is_hessian) {
            auto next = out.begin();
            for (const Place& each : u->hessian_at(at)) {
                next = std::copy_n(each.begin(), at.size(), next);
            }
        } else {
            out[0] = is_value ? found->value : u->curvature_at(at);
        }
    };
}

} // namespace

std::string Call::text(std::size_t k) const {
    return static_cast<const char*>(arguments[k].pointer);
}

std::vector<double> Call::vector(std::size_t k) const {
    need_doubles("a copy of an array", arguments[k].size, 1);
    return {span(k).begin(), span(k).end()};
}

std::vector<Solution> Call::solutions(std::size_t k) const {
    std::vector<Solution> all;
    for (std::size_t item = 0; item < arguments[k].size; ++item) {
        all.push_back(list(k).held<Solution>(item));
    }
    return all;
}

bool deliver(const Call& call, long receiver, Solution u) {
    const Passage& passage = u.passage();
    const Facts facts{u.time(),
                      static_cast<double>(u.steps()),
                      static_cast<double>(passage.meaning),
                      passage.unreached,
                      passage.least,
                      static_cast<double>(passage.walls.size() + passage.moving_walls.size()),
                      static_cast<double>(passage.sources.size()),
                      passage.slowness ? 1.0 : 0.0};
    const std::string report = encoded(u.report());
    const std::span<const double> values = u.values(); // They stay where they are.
    return goes_on(call, receiver,
                   {Reply::Kind::solution, values.data(), values.size(), new Solution(std::move(u)),
                    [](void* own) { delete static_cast<Solution*>(own); }, facts, report.c_str()});
}

void give(const Call& call, std::span<const double> numbers) {
    goes_on(call, -1, {Reply::Kind::numbers, numbers.data(), numbers.size()});
}

void give(const Call& call, double number) {
    give(call, std::array{number});
}

void give(const Call& call, const std::string& words) {
    goes_on(call, -1, {Reply::Kind::text, words.data(), words.size()});
}

void give(const Call& call, Solution u) {
    deliver(call, -1, std::move(u));
}

void give(const Call& call, std::vector<Solution> all) {
    for (Solution& u : all) {
        give(call, std::move(u));
    }
}

extern "C" {

/// Runs an entry. No exception gets past it.
void hamlet_run(void (*entry)(const Call&), const Call& call, Monitor& monitor) {
    const Monitored watched(&monitor);
    try {
        run_reporting(entry, call);
    } catch (const std::bad_alloc&) {
        return; // There was no room for the last good state, and the message is out.
    } catch (const Raised&) {
        return;
    } catch (const Stopped&) {
        return;
    }
}

/// (mesh): the nodes of each axis.
void hamlet_nodes(const Call& call) {
    for (const Axis& axis : call.held<Mesh>(0).axes()) {
        give(call, axis.nodes());
    }
}

/// (mesh, out): fills in each physical coordinate of all nodes, and then whether they are inside.
void hamlet_positions(const Call& call) {
    const Mesh& mesh = call.held<Mesh>(0);
    const std::span<double> out = call.span(1);
    mesh.each_node([&](std::size_t node, const AnyPoint& at) {
        for (std::size_t axis = 0; axis < mesh.dimension(); ++axis) {
            out[axis * mesh.size() + node] = at.position[axis];
        }
        out[mesh.dimension() * mesh.size() + node] = mesh.holds(node) ? 1 : 0;
    });
}

/// (mesh, values, facts, passage or nothing): that solution.
void hamlet_solution(const Call& call) {
    const auto facts = std::bit_cast<Facts>(call.array<sizeof(Facts) / sizeof(double)>(2));
    Passage passage = call.arguments[3].pointer != nullptr ? call.held<Passage>(3) : Passage{};
    passage.meaning = static_cast<Passage::Meaning>(facts.meaning);
    passage.unreached = facts.unreached;
    passage.least = facts.least;
    // A table of times from bb5f36a has no record of the walls that move.
    if (static_cast<double>(passage.walls.size()) == facts.walls) {
        passage.moving_walls.clear();
    }
    if (static_cast<double>(passage.walls.size() + passage.moving_walls.size()) != facts.walls) {
        fail("the walls of this solution cannot be rebuilt from its pickle; wrap its values in a "
             "new Solution");
    }
    const Mesh& mesh = call.held<Mesh>(0);
    std::vector<double> values = call.vector(1);
    for (std::size_t node = 0; mesh.is_embedded() && node < std::min(values.size(), mesh.size());
         ++node) {
        values[node] = mesh.holds(node) ? values[node] : std::nan("");
    }
    give(call, Solution(mesh.with(std::move(passage)), std::move(values), facts.time,
                        static_cast<std::size_t>(facts.steps)));
}

/// (quantity): the `RowFunction` that interpolates it.
void hamlet_interpolant(const Call& call) {
    give(call, interpolant(call.text(0)));
}

/// Applies a function to `count` rows. It returns null, or the message of an error.
const char* hamlet_rows(const RowFunction& function, const Solution* u, const double* rows,
                        std::size_t count, std::size_t width, OffGrid off_grid, double* out,
                        std::size_t out_width) {
    thread_local std::string complaint;
    try {
        for (std::size_t k = 0; k < count; ++k) {
            function(u, {rows + k * width, width}, off_grid, {out + k * out_width, out_width});
        }
        return nullptr;
    } catch (const std::exception& failure) {
        complaint = failure.what();
        return complaint.c_str();
    }
}

/// (solution): its estimated errors, if it has any.
void hamlet_errors(const Call& call) {
    if (const auto& u = call.held<Solution>(0); u.has_errors()) {
        give(call, u.error().values());
    }
}

/// (stepper, the one that it replaces)
void hamlet_succeed(const Call& call) {
    call.held<Owned<AnyStepper>>(0)->succeed(*call.held<Owned<AnyStepper>>(1));
}

/// (stepper, action, target)
void hamlet_step(const Call& call) {
    call.held<Owned<AnyStepper>>(0)->act(call, static_cast<AnyStepper::Action>(call.count(1)),
                                         call.real(2));
}
}

} // namespace hamlet::detail::python
