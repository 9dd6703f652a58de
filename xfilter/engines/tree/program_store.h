// Keeps each distinct program once, and counts its uses: by the index, and as an operand of other programs.
#pragma once

#include "xfilter/engines/tree/program.h"
#include "xfilter/native/tables.h"

namespace xfilter::tree {

class ProgramStore {
  public:
    ProgramStore();
    ProgramStore(const ProgramStore &) = delete;
    ~ProgramStore();

    const Program &operator[](Id id) const { return *programs[id]; }
    size_t size() const { return programs.size() + symbols.size(); }

    // One more use of the program that the draft describes. If it is new, `complete` fills in the rest of it, and it
    // takes a use of each operand and symbol. Changes nothing if it throws.
    const Program &intern(const Program &draft, Operands, Text, void complete(Program &));
    void release(const Program &) noexcept;

    // Local names and namespaces.
    Id add_symbol(Text);
    void release_symbol(Id symbol) noexcept { symbols.release(symbol); }
    Id find_symbol(Text) const;
    Id symbol_end() const { return symbols.end(); }
    // Changes when a symbol is added. No two stores ever share a value.
    uint64_t revision() const { return unique_number; }

  private:
    Pool<Program *> programs;
    IdTable table;
    Interned<ShortText> symbols;
    uint64_t unique_number;
};

} // namespace xfilter::tree
