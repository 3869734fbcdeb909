#pragma once

#include <hamlet/expression/equation.hpp>
#include <hamlet/numeric/function_ref.hpp>

#include <numbers>
#include <string>
#include <string_view>
#include <vector>

namespace hamlet {
namespace detail {

enum class Precedence { logic, comparison, sum, product, power, atom };

/// A printed expression, with the precedence of its outermost operator.
struct Phrase {
    std::string words;
    Precedence precedence = Precedence::atom;

    [[nodiscard]] bool negative() const { return words.starts_with('-'); }
};

inline std::string coordinate_name(std::size_t axis) {
    return axis < 3 ? std::string(1, "xyz"[axis]) : concatenate("coordinate<", axis, ">");
}

/// Writes expressions as the C++ that builds them, or as LaTeX.
class Printer {
public:
    /// Gets a way to print each subexpression that could have a name. With it comes the address of
    /// the definition, if that is shared, and otherwise null.
    using Naming = FunctionRef<Phrase(const void*, FunctionRef<Phrase()>)>;

    explicit Printer(bool latex, const Naming* naming = nullptr) : latex_(latex), naming_(naming) {}

    template <Expression E>
    [[nodiscard]] Phrase print(const E& e) const {
        if constexpr (requires { e.definition; }) {
            return named(*e.definition, e.definition.get());
        } else if constexpr (Compound<E> && !Condition<E> &&
                             depends_on<E>(leaf::stencil | leaf::sides)) {
            const bool is_multiple = NodeOf<E, Multiply, Scale> && Constant<OperandType<0, E>>;
            return is_multiple ? in_full(e) : named(e);
        } else {
            return in_full(e);
        }
    }

    template <Scalar Left, Scalar Right>
    [[nodiscard]] Phrase print(const Equation<Left, Right>& equation) const {
        return {print(equation.left).words + (latex_ ? " = " : " == ") +
                print(equation.right).words};
    }

private:
    template <Expression E>
    [[nodiscard]] Phrase named(const E& e, const void* shared = nullptr) const {
        return naming_ != nullptr ? (*naming_)(shared, [&] { return in_full(e); }) : in_full(e);
    }

    template <Expression E>
    [[nodiscard]] Phrase in_full(const E& e) const {
        if constexpr (Constant<E>) {
            return constant(e.value);
        } else if constexpr (requires { E::spelling(true); }) {
            return {E::spelling(latex_)};
        } else if constexpr (std::same_as<E, Parameter>) {
            // The identity is left out, since it may differ between two runs of one program.
            return {(latex_ ? "\\operatorname{parameter}" : "parameter") +
                    list({constant(e.current_value)})};
        } else if constexpr (OtherUnknownLeaf<E>) {
            return {symbol(E::Quantity::leaves, E::unknown)};
        } else if constexpr (!Compound<E> && depends_on<E>(leaf::inputs)) {
            return {input_name(E::input)};
        } else if constexpr (!Compound<E>) {
            return {symbol(E::leaves)};
        } else {
            const std::vector<Phrase> parts = hana::unpack(e.operands, [this](const auto&... each) {
                return std::vector{this->print(each)...};
            });
            if constexpr (NodeOf<E, Add, VectorSum>) {
                return sum(parts[0], parts[1]);
            } else if constexpr (NodeOf<E, Multiply, Scale>) {
                return product(parts[0], parts[1]);
            } else if constexpr (NodeOf<E, AtZeroGradient, NearestImage> || MarkedSet<E>) {
                return parts[0];
            } else if constexpr (MinimumNode<E>) {
                return minimum(input_name(E::operation::input), parts);
            } else if constexpr (NodeOf<E, Divide>) {
                return quotient(parts[0], parts[1]);
            } else if constexpr (AnyPower<E>) {
                return power(parts[0], constant(e.op.exponent), WholePower<E>);
            } else if constexpr (requires { typename E::operation::Each; }) {
                return each_axis<typename E::operation::Each>(parts);
            } else if constexpr (requires { E::operation::axis; }) {
                return {latex_ ? concatenate(list(parts), "_{", E::operation::axis, "}")
                               : concatenate("component<", E::operation::axis, ">", list(parts))};
            } else if constexpr (NodeOf<E, Lookup>) {
                return lookup(e.op.orders, parts);
            } else if constexpr (Condition<E>) {
                return {group(parts[0], Precedence::comparison) +
                            text(latex_ ? e.op.latex : e.op.symbol) +
                            group(parts[1], Precedence::comparison),
                        NodeOf<E, And, Or> ? Precedence::logic : Precedence::comparison};
            } else {
                return latex_ ? latex_call(e.op.name, parts)
                              : Phrase{text(e.op.name) + list(parts)};
            }
        }
    }

    template <class Op>
    [[nodiscard]] Phrase each_axis(const std::vector<Phrase>& parts) const {
        if constexpr (std::same_as<Op, Multiply>) {
            return product(parts[0], parts[1]);
        } else if constexpr (std::same_as<Op, Divide>) {
            return quotient(parts[0], parts[1]);
        } else {
            return latex_ ? latex_call(Op::name, parts) : Phrase{text(Op::name) + list(parts)};
        }
    }

    [[nodiscard]] Phrase constant(double value) const {
        if (std::abs(value) == std::numbers::pi) {
            return {concatenate(value < 0 ? "-" : "", latex_ ? "\\pi" : "pi")};
        }
        if (latex_ && std::isinf(value)) {
            return {value < 0 ? "-\\infty" : "\\infty"};
        }
        const std::string digits = text(value);
        if (const auto e = digits.find('e'); latex_ && e != std::string::npos) {
            return {concatenate(digits.substr(0, e), " \\times 10^{",
                                std::stoi(digits.substr(e + 1)), "}"),
                    Precedence::product};
        }
        return {digits};
    }

    /// φ, or the unknown with this number, in LaTeX with the subscripts of a derivative.
    static std::string latex_unknown(std::size_t unknown, const std::string& by = "") {
        const std::string subscript =
            unknown == 0 ? by : concatenate(unknown, by.empty() ? "" : ",", by);
        return subscript.empty() ? "\\phi" : "\\phi_{" + subscript + "}";
    }

    [[nodiscard]] std::string symbol(Leaves which, std::size_t unknown = 0) const {
        std::string phi = latex_ ? latex_unknown(unknown)
                                 : (unknown == 0 ? "phi" : concatenate("unknown<", unknown, ">"));
        const auto name_of_axis = [&](std::size_t axis) {
            return latex_ && axis >= 3 ? concatenate("x_{", axis, "}") : coordinate_name(axis);
        };
        switch (which) {
        case leaf::time: return "t";
        case leaf::position: return latex_ ? "\\mathbf{x}" : "...";
        case leaf::value: return phi;
        case leaf::rate:
            if (latex_) {
                return latex_unknown(unknown, "t");
            }
            return unknown == 0 ? "phi_t" : concatenate("unknown_t<", unknown, ">");
        case leaf::gradient: return latex_ ? "\\nabla" + phi : "grad(" + phi + ")";
        case leaf::laplacian: return latex_ ? "\\nabla^2" + phi : "laplacian(" + phi + ")";
        case leaf::curvature:
            if (latex_) {
                return unknown == 0 ? "\\kappa" : concatenate("\\kappa_{", unknown, "}");
            }
            return "curvature(" + phi + ")";
        default: break;
        }
        const std::size_t axis = axis_in(which & ~leaf::mixed);
        if ((which & leaf::coordinates) != 0) {
            return name_of_axis(axis);
        }
        const bool is_second = (which & leaf::second_derivatives) != 0;
        const std::size_t other = axis_in(std::bit_floor(which));
        const std::string name = name_of_axis(axis) + (is_second ? name_of_axis(other) : "");
        if (latex_) {
            return latex_unknown(unknown, name);
        }
        return other < 3 ? concatenate("d", name, "(", phi, ")")
                         : concatenate("d<", axis, is_second ? concatenate(", ", other) : "", ">(",
                                       phi, ")");
    }

    [[nodiscard]] std::string bracket(const std::string& words) const {
        return latex_ ? "\\left(" + words + "\\right)" : "(" + words + ")";
    }

    [[nodiscard]] std::string group(const Phrase& part, Precedence needed) const {
        return part.precedence < needed ? bracket(part.words) : part.words;
    }

    /// Brackets a part if its precedence is too low, or if it begins with a minus sign.
    [[nodiscard]] std::string group_signed(const Phrase& part, Precedence needed) const {
        return part.negative() ? bracket(part.words) : group(part, needed);
    }

    [[nodiscard]] std::string list(const std::vector<Phrase>& parts) const {
        std::string words;
        for (const Phrase& part : parts) {
            words += (words.empty() ? "" : ", ") + part.words;
        }
        return bracket(words);
    }

    /// Prints a `field` without its data. Subscripts name the arguments by which it is
    /// differentiated.
    [[nodiscard]] Phrase lookup(const Orders& orders, const std::vector<Phrase>& parts) const {
        std::string by;
        for (std::size_t k = 0; k < orders.size(); ++k) {
            for (int count = 0; count < orders[k]; ++count) {
                by += latex_ ? concatenate(by.empty() ? "" : ",", k) : concatenate("_", k);
            }
        }
        return {concatenate(latex_ ? "\\operatorname{field}_{" : "field", by, latex_ ? "}" : "",
                            list(parts))};
    }

    [[nodiscard]] std::string input_name(std::size_t input) const {
        return latex_ ? concatenate("u_{", input, "}") : concatenate("u", input);
    }

    /// Prints a `Minimum`, which has no spelling in C++, from its operands.
    [[nodiscard]] Phrase minimum(const std::string& input, const std::vector<Phrase>& parts) const {
        const std::string range = concatenate(parts[1].words, ", ", parts[2].words);
        const std::string least =
            latex_ ? concatenate("\\min_{", input, " \\in [", range, "]}", list({parts[0]}))
                   : concatenate("min[", input, " in ", range, "]", list({parts[0]}));
        if (parts.size() == 3) {
            return {least};
        }
        return {latex_ ? concatenate(list({parts[3]}), "_{\\arg", least, "}")
                       : concatenate("(", parts[3].words, " at arg", least, ")")};
    }

    static Phrase sum(const Phrase& a, const Phrase& b) {
        return {a.words + (b.negative() ? " - " + b.words.substr(1) : " + " + b.words),
                Precedence::sum};
    }

    [[nodiscard]] Phrase product(const Phrase& a, const Phrase& b) const {
        if (a.words == "1") {
            return b;
        }
        const std::string right = group_signed(b, Precedence::product);
        if (a.words == "-1") {
            return {"-" + right, Precedence::product};
        }
        return {group(a, Precedence::product) + (latex_ ? " \\, " : " * ") + right,
                Precedence::product};
    }

    [[nodiscard]] Phrase quotient(const Phrase& a, const Phrase& b) const {
        if (latex_) {
            return {"\\frac{" + a.words + "}{" + b.words + "}", Precedence::power};
        }
        return {group(a, Precedence::product) + " / " + group_signed(b, Precedence::power),
                Precedence::product};
    }

    [[nodiscard]] Phrase power(const Phrase& base, const Phrase& exponent, bool whole) const {
        if (latex_) {
            return {group_signed(base, Precedence::atom) + "^{" + exponent.words + "}",
                    Precedence::power};
        }
        return {whole ? "pow<" + exponent.words + ">" + list({base})
                      : "pow" + list({base, exponent})};
    }

    [[nodiscard]] Phrase latex_call(std::string_view name, const std::vector<Phrase>& parts) const {
        const std::string& first = parts[0].words;
        if (name == Sqrt::name) {
            return {"\\sqrt{" + first + "}", Precedence::power};
        }
        if (name == Abs::name || name == Norm::name) {
            const char* bar = name == Abs::name ? "|" : "\\|";
            return {concatenate("\\left", bar, first, "\\right", bar)};
        }
        if (name == Dot::name) {
            return {group(parts[0], Precedence::product) + " \\cdot " +
                        group_signed(parts[1], Precedence::power),
                    Precedence::product};
        }
        if (name == Where::name) {
            return {"\\begin{cases} " + parts[1].words + " & " + first + " \\\\ " + parts[2].words +
                        " & \\text{otherwise} \\end{cases}",
                    Precedence::sum};
        }
        if (name == Vec::name) {
            return {list(parts)};
        }
        std::string command = text(name);
        if (name == Sign::name || name == Erf::name || name == Atan2::name || name == "H") {
            command = concatenate("operatorname{", name, "}");
        } else if (name == Asin::name || name == Acos::name || name == Atan::name) {
            command = concatenate("arc", name.substr(1));
        }
        return {"\\" + command + list(parts), Precedence::power};
    }

    bool latex_;
    const Naming* naming_;
};

template <class E>
concept Printable = Expression<E> || EquationLike<E>;

/// The expression or equation as C++ source, after simplification.
std::string to_string(const Printable auto& e) {
    return Printer(false).print(e).words;
}

/// The expression or equation for LaTeX's math mode, with amsmath.
std::string to_latex(const Printable auto& e) {
    return Printer(true).print(e).words;
}

} // namespace detail

using detail::to_latex, detail::to_string;

} // namespace hamlet
