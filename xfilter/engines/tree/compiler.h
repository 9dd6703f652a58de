// From a syntax tree to a program, bottom up. It folds constants, fuses `//` with the step after it, and puts the side
// of a comparison that is best kept at hand on the right.
#pragma once

#include "xfilter/engines/tree/program_store.h"

namespace xfilter::tree {

class Interpreter;

class Compiler {
  public:
    explicit Compiler(ProgramStore &);
    ~Compiler();

    // One more use. Changes nothing if it throws.
    const Program &add(const xpath::Expr &);

  private:
    ProgramStore &store;
    // Finished programs that wait for the one whose operands they are. Each holds a use.
    std::vector<const Program *> pending;
    std::unique_ptr<Interpreter> folder;

    // Each of these leaves one more program pending.
    void compile(const xpath::Expr &);
    void compile_constant(const Value &, Version);
    void compile_step(const xpath::Expr &, Axis, uint8_t kinds);
    void compile_path(const xpath::Expr &);
    // The pending programs from `first` on become its operands.
    void finish(const Program &draft, size_t first, Text = {});

    void order_comparison(Program &draft);
    void fold();
    void drop(size_t first, size_t after) noexcept;
};

// Fills in what follows from a new program's operands: how it is evaluated and remembered, and its tables.
void analyse(Program &);

// Of a STRING or a NUMBER.
Value literal_value(const xpath::Expr &);

} // namespace xfilter::tree
