// What is worked out once for each new program, so that no document has to.
#include <cmath>

#include "xfilter/engines/tree/compiler.h"
#include "xfilter/engines/tree/text/unicode.h"

namespace xfilter::tree {
namespace {

// Remembering a result takes about as long as a weight of 3.
constexpr unsigned WORTH_SHARING = 12;
// A walk recurses for each step.
constexpr size_t LONGEST_WALK = 12;

Yield yield_of(const Program &program) {
    bool gives_nodes = program.is.type == Type::NODE;
    switch (program.form()) {
    case Form::ROOT:
    case Form::STEP:
    case Form::UNION:
    case Form::INTERSECT:
    case Form::EXCEPT:
        return Yield::NODES;
    case Form::CONTEXT:
    case Form::VARIABLE:
        return gives_nodes ? Yield::NODES : program.is.type == Type::ANY ? Yield::VALUES : Yield::ATOM;
    case Form::PATH:
        return gives_nodes ? Yield::NODES : Yield::VALUES;
    case Form::FILTER:
        return program[0].yields == Yield::NODES ? Yield::NODES : Yield::VALUES;
    case Form::OR:
    case Form::AND:
    case Form::COMPARISON:
    case Form::SOME:
    case Form::EVERY:
    case Form::CASTABLE:
        return Yield::TRUTH;
    case Form::SEQUENCE:
    case Form::RANGE:
    case Form::IF:
    case Form::FOR:
        return Yield::VALUES;
    case Form::CALL:
        for (Function function :
             {Function::TOKENIZE, Function::DISTINCT_VALUES, Function::INDEX_OF, Function::REVERSE, Function::DATA})
            if (program.is_call(function))
                return Yield::VALUES;
        for (Function function : {Function::SUM, Function::MIN, Function::MAX})
            if (program.is_call(function))
                return Yield::ATOM;
        return program.is_call(Function::ID)      ? Yield::NODES
               : program.is.type == Type::BOOLEAN ? Yield::TRUTH
                                                  : Yield::ATOM;
    default:
        return Yield::ATOM;
    }
}

bool is_step_along(const Program &program, std::initializer_list<Axis> axes) {
    return program.form() == Form::STEP && std::find(axes.begin(), axes.end(), program.is.axis) != axes.end();
}

bool is_one_node(const Program &program) {
    Form form = program.form();
    return program.yields == Yield::NODES && (form == Form::ROOT || form == Form::CONTEXT || form == Form::VARIABLE);
}

// From one node, going up keeps to one node, and going down a level at a time keeps to nodes that do not nest. From
// those, descendants too are in order.
bool is_walk(const Program &program) {
    using enum Axis;
    if (program.form() == Form::STEP)
        return !is_step_along(program, {ANCESTOR, ANCESTOR_OR_SELF, PRECEDING, PRECEDING_SIBLING});
    if (program.form() != Form::PATH || program.operand_count > LONGEST_WALK)
        return is_one_node(program);
    size_t index = is_one_node(program[0]), count = program.operand_count;
    while (index < count && is_step_along(program[index], {PARENT, SELF}))
        index++;
    index += index < count && is_step_along(program[index], {FOLLOWING_SIBLING});
    while (index < count && is_step_along(program[index], {CHILD, ATTRIBUTE, SELF}))
        index++;
    return index == count || (index + 1 == count && is_step_along(program[index], {DESCENDANT, DESCENDANT_OR_SELF}));
}

// For [3], [position() = 3] and [position() <= 3], no node after the third need be found.
uint32_t last_position(const Program &predicate) {
    const Program *bound = &predicate;
    if (predicate.form() == Form::COMPARISON && predicate[0].is_call(Function::POSITION))
        for (Comparator comparator : {Comparator::EQUAL, Comparator::LESS, Comparator::LESS_OR_EQUAL})
            if (predicate.is.comparator == comparator)
                bound = &predicate[1];
    if (bound->form() != CONSTANT || !bound->constant.is_numeric() || bound->constant.is_nan())
        return UINT32_MAX;
    return uint32_t(std::clamp(bound->constant.to_double(), 1.0, double(UINT32_MAX)));
}

// Whether it reads the context only through `..`, as count(../item) does.
bool has_scope_of_parent(const Program &program) {
    if (program.form() == Form::STEP)
        return program.is.axis == Axis::PARENT;
    if (program.form() == Form::CONTEXT || program.is_call(Function::LANG))
        return false;
    bool moves_focus = program.form() == Form::PATH || program.form() == Form::FILTER;
    return std::ranges::all_of(program.operands().first(moves_focus ? 1 : program.operand_count),
                               [](const Program *operand) { return operand->scope >= Scope::PARENT; });
}

unsigned own_weight(const Program &program) {
    using enum Function;
    if (program.form() == Form::STEP)
        return is_step_along(program, {Axis::SELF, Axis::PARENT, Axis::ATTRIBUTE}) ? 1
               : program.is.axis == Axis::CHILD                                    ? 4
                                                                                   : WORTH_SHARING;
    for (Function costly : {NORMALIZE_SPACE, TRANSLATE, LOWER_CASE, UPPER_CASE, FOLD_CASE, WORD_FORM, CONTAINS_WORD,
                            MATCHES, REPLACE, TOKENIZE, NORMALIZE_UNICODE, PARSE_IETF_DATE, TIMEDIFF})
        if (program.is_call(costly))
            return WORTH_SHARING;
    if (program.form() == Form::CAST || program.form() == Form::CASTABLE)
        return WORTH_SHARING - 2;
    return program.operand_count && !program.is_call(NOT) && program.form() != Form::PATH;
}

bool are_constant_texts(Operands operands) { return std::ranges::all_of(operands, &Program::is_constant_text); }

// concat(' ', code, ' ')
bool is_padded_code(const Program &program) {
    auto is_space = [](const Program &part) { return part.is_constant_text() && part.text() == " "; };
    return program.is_call(Function::CONCAT) && program.operand_count == 3 && is_space(program[0]) &&
           is_space(program[2]);
}

template <class T, class... Arguments> Prepared *prepared(Arguments &&...arguments) {
    return new Prepared(std::in_place_type<T>, std::forward<Arguments>(arguments)...);
}

// code = ('A', 'B')
Prepared *prepare_comparison(const Program &comparison) {
    Type type = comparison[0].is.type;
    const Program &list = comparison[1];
    if (comparison.is.comparator != Comparator::EQUAL || list.form() != Form::SEQUENCE ||
        !are_constant_texts(list.operands()) || (type != Type::NODE && type != Type::STRING && type != Type::UNTYPED))
        return nullptr;
    std::vector<Text> codes;
    for (const Program *code : list.operands())
        codes.push_back(code->text());
    return prepared<CodeList>(std::move(codes));
}

Prepared *prepare_pattern(const Program &call, size_t flags_index) {
    bool has_flags = call.operand_count > flags_index;
    if (!call[1].is_constant_text() || (has_flags && !call[flags_index].is_constant_text()))
        return nullptr;
    return prepared<Pattern>(call[1].text(), has_flags ? call[flags_index].text() : Text());
}

Prepared *prepare_phrase(Text phrase) {
    Scratch scratch;
    return prepared<std::string>(word_form(phrase, scratch));
}

Prepared *prepare_call(const Program &call) {
    switch (call.is.function) {
    case Function::TRANSLATE:
        return are_constant_texts(call.operands().subspan(1)) ? prepared<Translation>(call[1].text(), call[2].text())
                                                              : nullptr;
    case Function::CONTAINS:
        return call[0].is_constant_text() && is_padded_code(call[1])
                   ? prepared<CodeList>(CodeList::between_spaces(call[0].text()))
                   : nullptr;
    case Function::CONTAINS_WORD:
        return call[1].is_constant_text() ? prepare_phrase(call[1].text()) : nullptr;
    case Function::MATCHES:
    case Function::TOKENIZE:
        return prepare_pattern(call, 2);
    case Function::REPLACE:
        return prepare_pattern(call, 3);
    default:
        return nullptr;
    }
}

} // namespace

void analyse(Program &program) {
    if (program.form() == CONSTANT)
        return;
    program.yields = yield_of(program);
    program.is_walk = is_walk(program);
    if (program.form() == Form::STEP && !program.is_plain_step())
        program.step.last_position = last_position(program[program.step.plain_predicates]);
    if (program.scope == Scope::NODE && has_scope_of_parent(program))
        program.scope = Scope::PARENT;

    size_t weight = own_weight(program);
    for (const Program *operand : program.operands())
        weight += program.scope < Scope::DOCUMENT && operand->scope == Scope::DOCUMENT ? operand->is_reusable
                                                                                       : operand->weight;
    program.weight = uint8_t(std::min<size_t>(weight, UINT8_MAX));
    bool only_passes_on = program.is_call(Function::NOT) || program.is_call(Function::BOOLEAN);
    program.is_reusable = !program.uses_variable && program.scope != Scope::FOCUS && !only_passes_on &&
                          weight >= (program.scope == Scope::NODE     ? WORTH_SHARING
                                     : program.scope == Scope::PARENT ? 4
                                                                      : 1);

    if (program.form() == Form::CALL)
        program.prepared = prepare_call(program);
    else if (program.form() == Form::COMPARISON)
        program.prepared = prepare_comparison(program);
}

} // namespace xfilter::tree
