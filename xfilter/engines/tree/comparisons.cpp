// General, value and node comparisons.
#include "xfilter/engines/tree/interpreter.h"

namespace xfilter::tree {
namespace {

// Up to here, trying each is quicker than a set.
constexpr size_t FEW_VALUES = 8;

// In which a general comparison compares this pair.
Type family_for(const Value &left, Comparator comparator, const Value &right, Version version) {
    if (version == Version::V1)
        return is_equality(comparator) && left.is_text() && right.is_text() ? Type::STRING : Type::DOUBLE;
    return family_of(left.type == Type::UNTYPED ? right : left);
}

// The empty sequence if it cannot be of that family.
Value converted(const Value &value, Type family, Version version, Scratch &scratch) {
    if (family_of(value) == family)
        return value;
    if (version == Version::V1)
        return Value::of_double(number_of(value, version));
    return value.type == Type::UNTYPED ? try_cast(value, family, scratch) : Value();
}

} // namespace

// In any order, and perhaps some twice.
bool Interpreter::any_atom(const Program &program, const Focus &focus, Visitor<const Value &> visit) {
    if (program.yields == Yield::NODES && !focus.atom)
        return any_node(program, focus, [&](Node node) { return visit(atomized(node)); });
    if (program.at_most_one) {
        Value value = atom(program, focus, Version::V2);
        return !value.empty() && visit(value);
    }
    return std::ranges::any_of(values(program, focus),
                               [&](const Value &item) { return budget->spend(1), visit(atomized(item)); });
}

bool Interpreter::compare(const Program &comparison, const Focus &focus) {
    const Program &left = comparison[0], &right = comparison[1];
    Comparator comparator = comparison.is.comparator;
    Version version = comparison.is.version;
    if (version == Version::V1 && (left.is.type == Type::BOOLEAN || right.is.type == Type::BOOLEAN)) {
        auto side = [&](const Program &operand) {
            return operand.is.type == Type::NODE ? Value::of_boolean(truth(operand, focus))
                                                 : atom(operand, focus, version);
        };
        return compare_general(side(left), comparator, side(right), version, scratch);
    }
    if (const CodeList *codes = comparison.prepared_as<CodeList>())
        return any_atom(left, focus, [&](const Value &value) { return codes->has(value.text); });
    if (!right.at_most_one)
        return compare_with_many(comparison, focus);

    auto holds = [&](const Value &value, const Value &other) {
        if (value.type == Type::DOUBLE && other.type == Type::DOUBLE)
            return satisfies(value.number, comparator, other.number);
        return !other.empty() && compare_general(value, comparator, other, version, scratch);
    };
    // From left to right, so that the errors are those that Saxon meets.
    if (left.yields != Yield::NODES && left.at_most_one) {
        Value value = atom(left, focus, version);
        return !value.empty() && holds(value, atom(right, focus, version));
    }
    Value other = atom(right, focus, version);
    if (left.yields == Yield::NODES && other.is_text() && is_equality(comparator) && !focus.atom)
        return any_node(left, focus, [&](Node node) {
            return (string_value(node) == other.text) == (comparator == Comparator::EQUAL);
        });
    return !other.empty() && any_atom(left, focus, [&](const Value &value) { return holds(value, other); });
}

bool Interpreter::compare_with_many(const Program &comparison, const Focus &focus) {
    Comparator comparator = comparison.is.comparator;
    Version version = comparison.is.version;
    std::optional<Values> others;
    const ValueSet *set = nullptr;
    Type set_family = Value::NONE;
    return any_atom(comparison[0], focus, [&](const Value &value) {
        if (!others)
            others = atoms(comparison[1], focus);
        if (others->size() > FEW_VALUES) {
            Type family = family_for(value, comparator, others->front(), version);
            if (set_family == Value::NONE)
                set = set_of(comparison[1], focus, *others, set_family = family, version);
            if (set && family == set_family)
                if (Value probe = converted(value, family, version, scratch); !probe.empty())
                    return set->satisfied_by(probe, comparator);
        }
        budget->spend(4 * others->size());
        return std::ranges::any_of(
            *others, [&](const Value &other) { return compare_general(value, comparator, other, version, scratch); });
    });
}

// Null if they are not all compared in that family. Then trying each finds the answer, or the error.
const ValueSet *Interpreter::make_set(Values atoms, Type family, Version version, Scratch &memory) {
    budget->spend(8 * atoms.size());
    ValueSet *set = new (memory.allocate<ValueSet>(1)) ValueSet(atoms.size(), memory);
    for (const Value &atom : atoms) {
        Value member = converted(atom, family, version, scratch);
        if (member.empty() || family_of(atom) != family_of(atoms[0]))
            return nullptr;
        set->insert(member);
    }
    return set;
}

Value Interpreter::compare_one_pair(const Program &comparison, const Focus &focus) {
    Comparator comparator = comparison.is.comparator;
    if (comparison.form() == Form::NODE_COMPARISON) {
        std::optional<Node> left = one_node(comparison[0], focus, Version::V2);
        std::optional<Node> right = left ? one_node(comparison[1], focus, Version::V2) : left;
        return right ? Value::of_boolean(satisfies(*left, comparator, *right)) : Value();
    }
    Value left = atom(comparison[0], focus, Version::V2);
    Value right = left.empty() ? left : atom(comparison[1], focus, Version::V2);
    return right.empty() ? right : Value::of_boolean(compare_values(left, comparator, right));
}

} // namespace xfilter::tree
