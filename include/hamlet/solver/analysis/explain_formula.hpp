#pragma once

#include <hamlet/equation/flux_samples.hpp>
#include <hamlet/expression/print.hpp>
#include <hamlet/scheme/weights/local_tension.hpp>
#include <hamlet/solver/analysis/document.hpp>

#include <map>

// What `explain` says of the parts that a user has written.
namespace hamlet::detail {

/// Prints "`name` = formula", after a line for each subexpression that is used more than once.
HAMLET_SELDOM inline void explain_with_names(Document& page, const std::string& name,
                                             FunctionRef<Phrase(const Printer&)> print) {
    // The first pass numbers the distinct subexpressions, and counts the places that use each.
    std::map<std::string, std::size_t> numbers; // By their text, with numbers for their operands.
    std::vector<std::size_t> uses;
    std::vector<std::size_t> operands;
    std::vector<std::size_t> visits; // Both passes meet them in this order.
    std::map<const void*, std::size_t> definitions;
    const auto count = [&](const void* shared, FunctionRef<Phrase()> in_full) -> Phrase {
        const std::size_t visit = visits.size();
        visits.push_back(0);
        if (const auto known = definitions.find(shared); known != definitions.end()) {
            visits[visit] = known->second;
        } else {
            const std::size_t first = operands.size();
            const std::string words = in_full().words;
            const auto [entry, is_new] = numbers.try_emplace(words, numbers.size());
            uses.resize(numbers.size());
            for (; operands.size() > first; operands.pop_back()) {
                uses[operands.back()] += is_new ? 1 : 0;
            }
            visits[visit] = entry->second;
            if (shared != nullptr) {
                definitions[shared] = entry->second;
            }
        }
        operands.push_back(visits[visit]);
        return {concatenate("#", visits[visit])};
    };
    const Printer::Naming counting = count;
    print(Printer(page.is_latex(), &counting));

    std::map<std::size_t, Phrase> phrases;
    std::size_t visit = 0;
    std::size_t names = 0;
    definitions.clear();
    const auto define = [&](const void* shared, FunctionRef<Phrase()> in_full) -> Phrase {
        const std::size_t number = visits[visit++];
        if (shared != nullptr && !definitions.emplace(shared, number).second) {
            return phrases[number];
        }
        const auto [entry, is_new] = phrases.try_emplace(number, in_full());
        if (is_new && uses[number] > 1) {
            ++names;
            const std::string symbol =
                page.either(concatenate("e", names), concatenate("e_{", names, "}"));
            page.formula(symbol, " = ", std::exchange(entry->second, {symbol}).words);
        }
        return entry->second;
    };
    const Printer::Naming defining = define;
    const Phrase whole = print(Printer(page.is_latex(), &defining));
    page.formula(name, " = ", whole.words);
}

/// Prints a part, if it is a formula.
template <class Part>
void explain_formula(Document& page, const std::string& name, [[maybe_unused]] const Part& part) {
    if constexpr (FormulaPart<Part>) {
        explain_with_names(page, name, [&](const Printer& printer) {
            return printer.print(part.formula.expression());
        });
    } else if constexpr (has_local_tension<Part>) {
        explain_formula(page, name, part.weights);
    }
}

inline void explain_dissipation(Document& page, const Dissipation& found) {
    page.sentence("Where phi is smooth and H = c p, it adds this to the equation:");
    page.formula(
        page.either("Hhat - H = -d (p+ - p-) / 2", R"(\hat H - H = -d \, \frac{p^+ - p^-}{2})"));
    const auto [least, most] = found.share;
    page.sentence("Here d is ", least < most ? "from " + rounded(least) + " to " : "",
                  rounded(most), " times the size of c.");
    if (found.extra_speed > 1e-9) {
        page.sentence("It may be more for slow waves, so the step allows for a further speed of ",
                      rounded(found.extra_speed), ".");
    }
}

template <std::size_t D, Scalar H, class Flux>
void explain_monotonicity(Document& page, const H& h, const Flux& flux) {
    const auto [states, found] = sample_monotonicity<D>(h, flux);
    if (!found) {
        page.sentence(
            states > 0
                ? concatenate("It is monotone for this H on ", states, " sampled states")
                : "Whether it is monotone is not known, since H has no value on the sampled states",
            ", with every variable from -2 to 2.");
        return;
    }
    const auto& [state, slope] = *found;
    std::array<std::string, 2> sides;
    for (std::size_t k = 0; k < state.size(); ++k) {
        sides[k / D] += concatenate(k % D == 0 ? "" : ", ", rounded(state[k], 3));
    }
    page.sentence("It is not monotone for this H: it ",
                  slope < D ? "falls with p_minus" : "rises with p_plus", " along ",
                  coordinate_name(slope % D), ", at p_minus = (", sides[0], ") and p_plus = (",
                  sides[1], ").");
}

} // namespace hamlet::detail
