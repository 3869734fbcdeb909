#pragma once

#include <hamlet/numeric/error.hpp>
#include <hamlet/numeric/math.hpp>
#include <hamlet/numeric/monomials.hpp>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

// A kernel is recorded anew for every launch, by running the formulas for one thread. Whatever the
// processor already knows is computed there and then, and reaches the kernel as an argument. So two
// recordings are the same list of instructions unless a formula has taken another `if`, and that
// list is the key under which the compiled kernel is kept.
namespace hamlet::detail {

/// The number of an instruction, which stands for its result.
using Id = std::uint32_t;

enum class ValueType : std::uint8_t { real, integer, mask };

enum class Opcode : std::uint8_t {
    // Pure functions, in the order of `opcode_rules`.
    add,
    subtract,
    multiply,
    divide,
    remainder,
    less,
    less_equal,
    equal,
    both,
    either,
    negate,
    opposite,
    min,
    max,
    copysign,
    abs,
    sqrt,
    floor,
    exp,
    log,
    sin,
    cos,
    tan,
    tanh,
    atan,
    sinh,
    cosh,
    asin,
    acos,
    erf,
    two_to,
    exponent,
    convert,
    select,

    literal,     ///< A number that is printed in the source.
    known,       ///< A number that may differ at the next launch.
    argument,    ///< The same, but nothing is computed from it on the processor.
    thread,      ///< The thread's number. Its operand is the count of threads.
    field,       ///< An array that kernels may write.
    table,       ///< An array that only the processor writes.
    extremes,    ///< The array in which greatest values are gathered.
    locals,      ///< An array of a thread's own, with the size of its operand.
    shared,      ///< The one array of a whole group of threads, with the size of its operand.
    load,        ///< array, index
    steady_load, ///< The same, of an entry that does not change during the kernel.
    greatest,    ///< extremes, index
    variable,    ///< Its first value.
    read,        ///< variable

    // Statements.
    assign,  ///< variable, value
    store,   ///< array, index, value
    note,    ///< extremes, index, value
    barrier, ///< It waits for the group. It stands in no loop and no branch.
    branch,  ///< condition
    loop,    ///< first, past. Its result is the counter.
    exit,    ///< The condition on which the loop goes on.
    end,
    comment
};

/// How a pure function is printed, and computed on the processor.
struct OpcodeRule {
    std::string_view spelling;
    int precedence; ///< That of an operator in C, or 0 for a call.
    double (*apply)(double, double);
};

#define HAMLET_RULE(spelling, precedence, formula)                                                 \
    OpcodeRule {                                                                                   \
        spelling, precedence, []([[maybe_unused]] double a, [[maybe_unused]] double b) {           \
            return static_cast<double>(formula);                                                   \
        }                                                                                          \
    }
inline constexpr std::array opcode_rules{HAMLET_RULE(" + ", 5, a + b),
                                         HAMLET_RULE(" - ", 5, a - b),
                                         HAMLET_RULE(" * ", 6, (a * b)),
                                         HAMLET_RULE(" / ", 6, a / b),
                                         HAMLET_RULE(" % ", 6, std::fmod(a, b)),
                                         HAMLET_RULE(" < ", 4, a < b),
                                         HAMLET_RULE(" <= ", 4, a <= b),
                                         HAMLET_RULE(" == ", 4, a == b),
                                         HAMLET_RULE(" && ", 3, a != 0 && b != 0),
                                         HAMLET_RULE(" || ", 3, a != 0 || b != 0),
                                         HAMLET_RULE("-", 7, -a),
                                         HAMLET_RULE("!", 7, a == 0),
                                         HAMLET_RULE("fmin", 0, std::fmin(a, b)),
                                         HAMLET_RULE("fmax", 0, std::fmax(a, b)),
                                         HAMLET_RULE("copysign", 0, std::copysign(a, b)),
                                         HAMLET_RULE("fabs", 0, std::abs(a)),
                                         HAMLET_RULE("sqrt", 0, std::sqrt(a)),
                                         HAMLET_RULE("floor", 0, std::floor(a)),
                                         HAMLET_RULE("exp", 0, std::exp(a)),
                                         HAMLET_RULE("log", 0, std::log(a)),
                                         HAMLET_RULE("sin", 0, std::sin(a)),
                                         HAMLET_RULE("cos", 0, std::cos(a)),
                                         HAMLET_RULE("tan", 0, std::tan(a)),
                                         HAMLET_RULE("tanh", 0, std::tanh(a)),
                                         HAMLET_RULE("atan", 0, std::atan(a)),
                                         HAMLET_RULE("sinh", 0, std::sinh(a)),
                                         HAMLET_RULE("cosh", 0, std::cosh(a)),
                                         HAMLET_RULE("asin", 0, std::asin(a)),
                                         HAMLET_RULE("acos", 0, std::acos(a)),
                                         HAMLET_RULE("erf", 0, std::erf(a)),
                                         HAMLET_RULE("two_to", 0, math::two_to(a)),
                                         HAMLET_RULE("exponent_of", 0, math::exponent_of(a)),
                                         HAMLET_RULE("", 7, a)};
#undef HAMLET_RULE

struct Instruction {
    Opcode opcode;
    ValueType type = ValueType::real;
    std::uint16_t arity = 0;
    std::array<Id, 3> operands{}; ///< A literal has its bits in the last two.
};

/// A name for the printed source, such as p_minus_x.
struct Label {
    Id id;
    const char* stem;
    std::size_t axis = no_axis;
};

/// An array that a kernel takes. The address of its copy on the processor identifies it.
struct ArrayUse {
    Id id;
    const void* address;
    std::size_t bytes;
};

/// The instructions of one kernel. The traced numbers of a thread write to its `present` one.
class Recording {
public:
    static Recording& present() { return *current(); }

    /// Makes a recording the present one for as long as it lasts.
    class Session {
    public:
        explicit Session(Recording& recording) : before_(std::exchange(current(), &recording)) {}
        Session(const Session&) = delete;
        Session& operator=(const Session&) = delete;
        ~Session() { current() = before_; }

    private:
        Recording* before_;
    };

    /// While it lasts, numbers that are known are printed in the source. That suits those that
    /// never change, since the compiler can then fold them.
    class Literally {
    public:
        explicit Literally(bool applies)
            : before_(
                  std::exchange(present().prints_numbers_, applies || present().prints_numbers_)) {}
        Literally(const Literally&) = delete;
        Literally& operator=(const Literally&) = delete;
        ~Literally() { present().prints_numbers_ = before_; }

    private:
        bool before_;
    };

    /// How much has been recorded.
    struct Mark {
        std::size_t instructions = 0;
        std::size_t labels = 0;
        std::size_t arrays = 0;
    };

    [[nodiscard]] Mark mark() const { return {size_, labels_.size(), arrays_.size()}; }

    void go_back_to(const Mark& mark) {
        size_ = mark.instructions;
        labels_.resize(mark.labels);
        arrays_.resize(mark.arrays);
    }

    /// Starts a kernel whose reals are floats if `is_single`, and whose integers have 64 bits if
    /// `is_wide`. If it `is_for_reading`, all known numbers are literals. The first instructions
    /// are a zero of each type.
    void begin(bool is_single, bool is_wide, bool is_for_reading) {
        prints_numbers_ = is_for_reading;
        is_single_ = is_single;
        is_wide_ = is_wide;
        go_back_to({});
        for (const ValueType type : {ValueType::real, ValueType::integer, ValueType::mask}) {
            constant(Opcode::literal, type, 0);
        }
        instructions_.front().operands[0] = (is_single ? 1U : 0U) + (is_wide ? 2U : 0U);
    }

    [[nodiscard]] bool is_single() const { return is_single_; }
    [[nodiscard]] bool is_wide() const { return is_wide_; }
    [[nodiscard]] std::span<const Instruction> instructions() const {
        return {instructions_.data(), size_};
    }
    [[nodiscard]] const std::vector<Label>& labels() const { return labels_; }
    [[nodiscard]] const std::vector<ArrayUse>& arrays() const { return arrays_; }
    [[nodiscard]] ValueType type_of(Id id) const { return instructions_[id].type; }

    /// Equal keys mean equal kernels.
    [[nodiscard]] std::string_view key() const {
        return {static_cast<const char*>(static_cast<const void*>(instructions_.data())),
                size_ * sizeof(Instruction)};
    }

    [[nodiscard]] bool is_literal(Id id) const {
        return instructions_[id].opcode == Opcode::literal;
    }
    [[nodiscard]] bool is_known(Id id) const {
        return is_literal(id) || instructions_[id].opcode == Opcode::known;
    }
    [[nodiscard]] double value(Id id) const { return values_[id]; }

    /// A `literal`, a `known` number or an `argument`.
    [[gnu::noinline]] Id constant(Opcode kind, ValueType type, double number) {
        if (type != ValueType::real || is_single_) {
            number = type == ValueType::real ? static_cast<float>(number) : std::trunc(number);
        }
        kind = prints_numbers_ && kind == Opcode::known ? Opcode::literal : kind;
        const auto bits = std::bit_cast<std::array<Id, 2>>(kind == Opcode::literal ? number : 0.0);
        return append({kind, type, 0, {0, bits[0], bits[1]}}, number);
    }

    /// Records an instruction as it stands.
    [[gnu::noinline]] Id statement(Opcode opcode, ValueType type,
                                   std::initializer_list<Id> operands = {}) {
        Instruction made{opcode, type, static_cast<std::uint16_t>(operands.size())};
        std::ranges::transform(operands, made.operands.begin(), [&](Id id) { return passed(id); });
        return append(made);
    }

    [[gnu::noinline]] Id unary(Opcode opcode, ValueType type, Id a) {
        if (opcode == Opcode::opposite && instructions_[a].opcode == opcode) {
            return instructions_[a].operands[0];
        }
        return is_known(a) ? folded(opcode, type, a, a) : append({opcode, type, 1, {a}});
    }

    [[gnu::noinline]] Id binary(Opcode opcode, Id a, Id b) {
        const bool compares = opcode >= Opcode::less && opcode <= Opcode::equal;
        const ValueType type = compares ? ValueType::mask : type_of(a);
        if (!is_known(a) && !is_known(b)) [[likely]] {
            return append({opcode, type, 2, {a, b}});
        }
        if (is_known(a) && is_known(b)) {
            return folded(opcode, type, a, b);
        }
        if (opcode == Opcode::both || opcode == Opcode::either) {
            if (!is_literal(a) && !is_literal(b)) {
                return statement(opcode, type, {a, b});
            }
            const bool decides = (value(is_literal(a) ? a : b) != 0) == (opcode == Opcode::either);
            return is_literal(a) == decides ? a : b;
        }
        if (is_void(opcode, a, b)) {
            return static_cast<Id>(type);
        }
        if (is_neutral(opcode, b)) {
            return a;
        }
        if (is_neutral(opcode, a) && opcode != Opcode::subtract && opcode != Opcode::divide) {
            return b;
        }
        if (opcode == Opcode::divide && type == ValueType::real && is_known(b) &&
            std::isnormal(static_cast<float>(1 / value(b)))) {
            return binary(Opcode::multiply, a,
                          constant(instructions_[b].opcode, type, 1 / value(b)));
        }
        return append({opcode, type, 2, {a, b}});
    }

    [[gnu::noinline]] Id select(Id condition, Id yes, Id no) {
        const Id chosen = value(condition) != 0 ? yes : no;
        if (is_literal(condition) || yes == no) {
            return chosen;
        }
        // The recording must not change when a condition goes the other way at a later launch.
        return is_known(condition) && is_known(yes) && is_known(no)
                   ? constant(Opcode::known, type_of(yes), value(chosen))
                   : statement(Opcode::select, type_of(yes), {condition, yes, no});
    }

    /// A table is passed once, however often it is asked for. A field is passed each time, so that
    /// it does not matter to the recording whether two are the same.
    [[gnu::noinline]] Id array(Opcode kind, const void* address, std::size_t bytes) {
        for (const ArrayUse& use : arrays_) {
            if (kind != Opcode::field && use.address == address &&
                instructions_[use.id].opcode == kind) {
                return use.id;
            }
        }
        return arrays_.emplace_back(ArrayUse{append({kind}), address, bytes}).id;
    }

    Id label(Id id, const char* stem, std::size_t axis = no_axis) {
        return labels_.emplace_back(Label{id, stem, axis}).id;
    }

    /// The node on which the thread works, if it has one.
    struct Place {
        Id node = 0;
        PerAxis<Id> index{};
        PerAxis<std::size_t> shape{};
    };

    [[nodiscard]] Place& place() { return place_; }

private:
    static Recording*& current() {
        static thread_local Recording* recording = nullptr;
        return recording;
    }

    /// Most of the time of a launch goes here, and `push_back` would take three times as long.
    HAMLET_INLINE Id append(Instruction instruction, double number = 0) {
        if (size_ == values_.size()) [[unlikely]] {
            grow();
        }
        instructions_[size_] = instruction;
        values_[size_] = number;
        return static_cast<Id>(size_++);
    }

    HAMLET_SELDOM void grow() {
        instructions_.resize(2 * size_ + 1024);
        values_.resize(instructions_.size());
    }

    /// An operand as a kernel can take it. A known mask goes there as an integer.
    Id passed(Id id) {
        if (type_of(id) != ValueType::mask || instructions_[id].opcode != Opcode::known) {
            return id;
        }
        constexpr auto zero = static_cast<Id>(ValueType::integer);
        return append({Opcode::less,
                       ValueType::mask,
                       2,
                       {zero, constant(Opcode::known, ValueType::integer, value(id))}});
    }

    Id folded(Opcode opcode, ValueType type, Id a, Id b) {
        return constant(is_literal(a) && is_literal(b) ? Opcode::literal : Opcode::known, type,
                        opcode_rules[static_cast<std::size_t>(opcode)].apply(value(a), value(b)));
    }

    /// Whether a literal operand makes the result zero or false.
    [[nodiscard]] bool is_void(Opcode opcode, Id a, Id b) const {
        const auto is = [&](Id id, double number) { return is_literal(id) && value(id) == number; };
        return (opcode == Opcode::less && (is(a, infinity) || is(b, -infinity))) ||
               (opcode == Opcode::remainder && is(b, 1)) ||
               (opcode == Opcode::multiply && type_of(a) == ValueType::integer &&
                (is(a, 0) || is(b, 0)));
    }

    /// Whether an operand is a literal that leaves the other as it is.
    [[nodiscard]] bool is_neutral(Opcode opcode, Id id) const {
        switch (opcode) {
        case Opcode::add:
        case Opcode::subtract: return is_literal(id) && value(id) == 0;
        case Opcode::multiply:
        case Opcode::divide: return is_literal(id) && value(id) == 1;
        case Opcode::min: return is_literal(id) && value(id) == infinity;
        case Opcode::max: return is_literal(id) && value(id) == -infinity;
        default: return false;
        }
    }

    std::size_t size_ = 0; ///< The instructions that are in use.
    std::vector<Instruction> instructions_;
    std::vector<double> values_; ///< Those of the constants.
    std::vector<Label> labels_;
    std::vector<ArrayUse> arrays_;
    Place place_;
    bool is_single_ = false;
    bool is_wide_ = false;
    bool prints_numbers_ = false;
};

} // namespace hamlet::detail
