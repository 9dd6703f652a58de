#include "xfilter/engines/tree/program_store.h"

#include <array>
#include <bit>

namespace xfilter::tree {
namespace {

uint64_t next_revision() {
    static std::atomic<uint64_t> last;
    return ++last;
}

struct Destroy {
    void operator()(Program *program) const {
        delete program->prepared;
        operator delete(program);
    }
};

// All that tells programs apart, but for their operands and text.
std::array<uint64_t, 4> identity(const Program &program) {
    uint64_t signature = std::bit_cast<uint64_t>(program.is);
    if (program.form() == Form::STEP)
        return {signature, program.step.test.mask, program.step.test.wanted};
    const Value &value = program.constant;
    if (program.form() != CONSTANT || value.is_text() || value.empty())
        return {signature};
    if (value.type == Type::BOOLEAN || value.type == Type::DOUBLE)
        return {signature, value.type == Type::BOOLEAN ? value.boolean : std::bit_cast<uint64_t>(value.number)};
    return {signature, uint64_t(value.units), uint64_t(value.units >> 64), pack(value.scale, value.zone)};
}

std::unique_ptr<Program, Destroy> allocated(const Program &draft, Operands operands, Text text) {
    void *memory = operator new(sizeof(Program) + operands.size_bytes() + text.size());
    std::unique_ptr<Program, Destroy> program(new (memory) Program(draft));
    program->operand_count = operands.size(), program->text_size = text.size();
    std::copy(operands.begin(), operands.end(), const_cast<const Program **>(program->operands().data()));
    std::copy(text.begin(), text.end(), const_cast<char *>(program->text().data()));
    if (program->is_constant_text())
        program->constant.text = program->text();
    return program;
}

} // namespace

ProgramStore::ProgramStore() : unique_number(next_revision()) {}

ProgramStore::~ProgramStore() {
    for (Id id = 1; id < programs.end(); id++)
        if (programs[id])
            Destroy()(programs[id]);
}

const Program &ProgramStore::intern(const Program &draft, Operands operands, Text text, void complete(Program &)) {
    auto words = identity(draft);
    uint64_t hash = hash_text(text);
    for (uint64_t word : words)
        hash = mix(hash, word);
    for (const Program *operand : operands)
        hash = mix(hash, operand->id);
    Id id = table.find(uint32_t(hash), [&](Id known) {
        const Program &other = *programs[known];
        return identity(other) == words && other.text() == text && std::ranges::equal(other.operands(), operands);
    });
    if (id)
        return programs[id]->uses++, *programs[id];

    auto program = allocated(draft, operands, text);
    complete(*program);
    table.make_room();
    id = programs.add(program.get());
    program->id = id, program->hash = uint32_t(hash), program->uses = 1;
    table.insert(program->hash, id);
    for (const Program *operand : operands)
        programs[operand->id]->uses++;
    if (draft.form() == Form::STEP)
        symbols.share(local_symbol(draft.step.test.wanted)), symbols.share(uri_symbol(draft.step.test.wanted));
    return *program.release();
}

void ProgramStore::release(const Program &released) noexcept {
    if (--programs[released.id]->uses)
        return;
    std::unique_ptr<Program, Destroy> program(programs[released.id]);
    table.erase(program->hash, program->id);
    programs.remove(program->id);
    if (program->form() == Form::STEP)
        symbols.release(local_symbol(program->step.test.wanted)),
            symbols.release(uri_symbol(program->step.test.wanted));
    for (const Program *operand : program->operands())
        release(*operand);
}

Id ProgramStore::find_symbol(Text text) const {
    return symbols.find(uint32_t(hash_text(text)), [=](const ShortText &known) { return known.text() == text; });
}

Id ProgramStore::add_symbol(Text text) {
    if (Id known = find_symbol(text))
        return symbols.share(known);
    unique_number = next_revision();
    return symbols.insert(uint32_t(hash_text(text)), ShortText(text));
}

} // namespace xfilter::tree
