#include "xfilter/engines/tree/compiler.h"

#include <cmath>

#include "xfilter/engines/tree/interpreter.h"
#include "xfilter/engines/tree/values/doubles.h"

namespace xfilter::tree {
namespace {

using xpath::Expr;

Program draft_of(const Expr &expr) {
    Program draft;
    draft.is = {expr.form, expr.version, expr.type};
    draft.at_most_one = expr.at_most_one, draft.uses_document = expr.uses_document,
    draft.uses_variable = expr.uses_variable;
    draft.scope = expr.uses_position ? Scope::FOCUS : expr.uses_context ? Scope::NODE : Scope::DOCUMENT;
    switch (expr.form) {
    case Form::COMPARISON:
    case Form::VALUE_COMPARISON:
    case Form::NODE_COMPARISON:
        draft.is.comparator = expr.comparator;
        break;
    case Form::CALL:
        draft.is.function = expr.function;
        break;
    case Form::CAST:
    case Form::CASTABLE:
        draft.is.target = expr.target, draft.is.allows_empty = expr.allows_empty;
        break;
    case Form::FOR:
    case Form::SOME:
    case Form::EVERY:
    case Form::VARIABLE:
        draft.is.variable = expr.variable;
        break;
    default:
        break;
    }
    return draft;
}

size_t count_plain_predicates(const Expr &step) {
    auto is_positional = [](const Expr *predicate) { return xpath::is_positional(*predicate); };
    return std::find_if(step.operands.begin(), step.operands.end(), is_positional) - step.operands.begin();
}

bool is_double_slash(const Expr &expr) {
    return expr.form == Form::STEP && expr.axis == Axis::DESCENDANT_OR_SELF && expr.test.kinds == ANY_KIND &&
           expr.operands.empty();
}

bool is_one_level_down(const Expr &expr) {
    return expr.form == Form::STEP && (expr.axis == Axis::CHILD || expr.axis == Axis::ATTRIBUTE);
}

uint8_t kinds_on(Axis axis) {
    switch (axis) {
    case Axis::ATTRIBUTE:
        return ATTRIBUTE;
    case Axis::SELF:
    case Axis::PARENT:
    case Axis::ANCESTOR:
    case Axis::ANCESTOR_OR_SELF:
    case Axis::DESCENDANT_OR_SELF:
        return ANY_KIND;
    default:
        return CONTENT;
    }
}

// The right operand is evaluated first, and held while the left one's items go by.
int rank_as_right_operand(const Program &operand, const Program &other) {
    if (!operand.at_most_one)
        return operand.scope >= Scope::PARENT && operand.scope > other.scope ? 3 : 0;
    return operand.form() == CONSTANT ? 2 : 1;
}

} // namespace

Value literal_value(const Expr &literal) {
    if (literal.form == Form::STRING)
        return Value::of_string(literal.text);
    if (literal.type != Type::DOUBLE)
        return {literal.type, *Decimal::parse(literal.text)};
    bool as_parsed = literal.version == Version::V1 || literal.text.empty();
    return Value::of_double(as_parsed ? literal.number : parse_double(literal.text).value_or(literal.number));
}

Compiler::Compiler(ProgramStore &store) : store(store) {}
Compiler::~Compiler() = default;

const Program &Compiler::add(const Expr &expr) {
    Finally cleanup{[&] { drop(0, pending.size()); }};
    try {
        compile(expr);
    } catch (const EvaluationError &error) { // A literal is too large, or RE2 cannot be loaded.
        throw xpath::Refusal{error.what(), {}, {}, true};
    }
    const Program &program = *pending.back();
    pending.pop_back();
    return program;
}

void Compiler::drop(size_t first, size_t after) noexcept {
    for (size_t index = first; index < after; index++)
        store.release(*pending[index]);
    pending.erase(pending.begin() + first, pending.begin() + after);
}

void Compiler::finish(const Program &draft, size_t first, Text text) {
    make_room(pending);
    pending.push_back(&store.intern(draft, std::span(pending).subspan(first), text, analyse));
    drop(first, pending.size() - 1);
}

void Compiler::compile(const Expr &expr) {
    if (expr.form == Form::STRING || expr.form == Form::NUMBER)
        return compile_constant(literal_value(expr), expr.version);
    if (expr.form == Form::STEP)
        return compile_step(expr, expr.axis, kinds_on(expr.axis));
    if (expr.form == Form::PATH)
        return compile_path(expr);
    size_t first = pending.size();
    Program draft = draft_of(expr);
    auto is_fixed = [](const Expr &part) { return !part.uses_context && !part.uses_document && !part.uses_variable; };
    // An operand that could not be folded would be tried again at each level above it.
    bool folds = is_fixed(expr) && (expr.form != Form::SEQUENCE || expr.operands.empty());
    for (const Expr *operand : expr.operands) {
        // A double would lose the low bits of a 64-bit mask.
        bool is_mask = draft.is_call(Function::BAND) && operand->form == Form::NUMBER && !operand->text.empty() &&
                       operand->text.find_first_not_of("0123456789") == Text::npos;
        is_mask ? compile_constant(Value::of_string(operand->text), expr.version) : compile(*operand);
        folds &= !is_fixed(*operand) || !operand->at_most_one || pending.back()->form() == CONSTANT;
    }
    if (expr.form == Form::COMPARISON)
        order_comparison(draft);
    if (expr.form == Form::FILTER)
        draft.is.is_positional = std::any_of(expr.operands.begin() + 1, expr.operands.end(),
                                             [](const Expr *predicate) { return xpath::is_positional(*predicate); });
    finish(draft, first, {reinterpret_cast<const char *>(expr.operators.data()), expr.operators.size()});
    if (folds)
        fold();
}

void Compiler::compile_constant(const Value &value, Version version) {
    Program draft;
    draft.is = {CONSTANT, version, value.type};
    draft.constant = value;
    finish(draft, pending.size(), value.is_text() ? value.text : Text());
}

void Compiler::compile_step(const Expr &expr, Axis axis, uint8_t kinds) {
    size_t first = pending.size();
    for (const Expr *predicate : expr.operands)
        compile(*predicate);
    const xpath::NodeTest &test = expr.test;
    Id local = 0, uri = 0;
    Finally cleanup{[&] { store.release_symbol(local), store.release_symbol(uri); }};
    local = test.any_local ? 0 : store.add_symbol(test.local);
    uri = test.any_uri ? 0 : store.add_symbol(test.uri);

    Program draft = draft_of(expr);
    draft.is.axis = axis;
    draft.at_most_one &= axis == expr.axis;
    NameTest names{name_key(0, local ? ANY_SYMBOL : 0, uri ? ANY_SYMBOL : 0), name_key(0, local, uri)};
    draft.step = {names.only(test.kinds & kinds), uint32_t(count_plain_predicates(expr)), UINT32_MAX};
    finish(draft, first, axis == Axis::NAMESPACE ? test.local : Text());
}

void Compiler::compile_path(const Expr &path) {
    size_t first = pending.size();
    for (size_t index = 0; index < path.operands.size(); index++) {
        const Expr &operand = *path.operands[index];
        const Expr *next = index + 1 < path.operands.size() ? path.operands[index + 1] : nullptr;
        bool skips_levels = next && is_double_slash(operand) && is_one_level_down(*next);
        if (skips_levels && count_plain_predicates(*next) == next->operands.size()) {
            // //a[b] is /descendant::a[b].
            compile_step(*path.operands[++index], Axis::DESCENDANT, kinds_on(next->axis));
        } else if (skips_levels) {
            // //a[1] counts among each parent's children, so it is /descendant::a/../a[1].
            Expr bare{.form = Form::STEP,
                      .version = next->version,
                      .type = Type::NODE,
                      .uses_context = true,
                      .uses_document = true};
            Expr named = bare;
            named.test = next->test, bare.axis = Axis::PARENT, bare.at_most_one = true;
            compile_step(named, Axis::DESCENDANT, kinds_on(next->axis));
            compile(bare);
        } else if (!(operand.form == Form::CONTEXT && operand.type == Type::NODE && next && next->form == Form::STEP)) {
            compile(operand); // ./a is a.
        }
    }
    if (pending.size() > first + 1)
        finish(draft_of(path), first);
}

void Compiler::order_comparison(Program &draft) {
    const Program *&left = pending.end()[-2], *&right = pending.back();
    if (rank_as_right_operand(*left, *right) > rank_as_right_operand(*right, *left)) {
        std::swap(left, right);
        draft.is.comparator = mirrored(draft.is.comparator);
    }
}

// What fails, or gives several items, is left for the documents that come to need it.
void Compiler::fold() {
    if (!folder)
        folder = std::make_unique<Interpreter>();
    const Program &program = *pending.back();
    if (std::optional<Value> value = folder->constant_of(program)) {
        compile_constant(*value, program.is.version);
        drop(pending.size() - 2, pending.size() - 1);
    }
}

} // namespace xfilter::tree
