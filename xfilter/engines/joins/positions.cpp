#include "xfilter/engines/joins/positions.h"

namespace xfilter::joins {

// Applies one predicate to a selection.
class Cutter {
  public:
    Cutter(Selection &selection, Id predicate, const Selection::Passing &passing)
        : selection(selection), run(selection.run), predicate(predicate), passing(passing) {
        collect_tests(predicate);
    }

    void cut() {
        std::vector<Window> before = std::move(selection.layout.windows);
        selection.layout.windows.clear();
        selection.layout.windows.reserve(before.size());
        run.examined += before.size();
        run.spend(before.size() * tests.size());
        for (size_t first = 0, last = 0; first < before.size();) {
            size_t size = 0;
            for (; last < before.size() && before[last].group == before[first].group; last++)
                size += before[last].stop - before[last].start;
            if (!pieces_size || (uses_last && size != pieces_size))
                cut_pieces(uses_last ? size : selection.layout.order.size());
            for (size_t counter = 0; first < last; counter += before[first].stop - before[first].start, first++)
                keep_pieces(before[first], counter);
        }
    }

  private:
    enum Truth { NO, DEPENDS, YES };
    // Positions start to stop - 1, counted from 0.
    struct Piece {
        size_t start, stop;
        uint64_t truths;
        Truth truth;
    };
    struct Narrowed {
        Id wider, mask;
        uint64_t truths;
    };

    Selection &selection;
    Run &run;
    Id predicate;
    const Selection::Passing &passing;
    std::vector<const Formula *> tests;
    bool uses_last = false;
    // The pieces of a group of so many nodes. Unless last() is used, they suit every size.
    std::vector<Piece> pieces;
    size_t pieces_size = 0;
    std::vector<Narrowed> narrowed;

    void collect_tests(Id id) {
        const Formula &formula = run.formula(id);
        if (formula.form == Form::POSITION)
            tests.push_back(&formula), uses_last |= formula.from_last || formula.of_last;
        for (Id part : (*run.plan)[formula.parts])
            collect_tests(part);
    }

    // The runs of positions over which no test changes, less those that fail.
    void cut_pieces(size_t size) {
        auto bound_of = [&](const Formula *test) { return run.constant_of(*test) + size * test->from_last; };
        std::vector<size_t> cuts{size};
        for (const Formula *test : tests)
            if (double bound = bound_of(test); 1 <= bound && bound <= size && !test->of_last)
                cuts.push_back(std::ceil(bound) - 1), cuts.push_back(bound);
        sort_distinct(cuts);
        pieces.clear(), pieces_size = size;
        for (size_t start = 0; size_t stop : cuts) {
            uint64_t truths = 0;
            for (const Formula *test : tests)
                truths |= uint64_t(planner::related(test->of_last ? size : start + 1, test->relation, bound_of(test)))
                          << test->bit;
            if (Truth truth = truth_of(predicate, truths); truth != NO && start < stop)
                pieces.push_back({start, stop, truths, truth});
            start = stop;
        }
    }

    Truth truth_of(Id id, uint64_t truths) const {
        const Formula &formula = run.formula(id);
        auto parts = (*run.plan)[formula.parts];
        if (formula.form == Form::POSITION)
            return truths >> formula.bit & 1 ? YES : NO;
        if (formula.form == Form::NOT)
            return Truth(YES - truth_of(parts[0], truths));
        if (formula.form != Form::AND && formula.form != Form::OR)
            return DEPENDS;
        Truth truth = formula.form == Form::AND ? YES : NO;
        for (Id part : parts)
            truth = formula.form == Form::AND ? std::min(truth, truth_of(part, truths))
                                              : std::max(truth, truth_of(part, truths));
        return truth;
    }

    // `counter` nodes of the group come before this window.
    void keep_pieces(Window window, size_t counter) {
        size_t size = window.stop - window.start;
        for (const Piece &piece : pieces) {
            size_t start = std::max(piece.start, counter), stop = std::min(piece.stop, counter + size);
            if (start >= stop)
                continue;
            Window kept = window;
            kept.start += selection.layout.reverse ? size - (stop - counter) : start - counter;
            kept.stop = kept.start + (stop - start);
            if (piece.truth == DEPENDS)
                kept = moved(kept, narrowed_mask(window.mask, piece.truths));
            if (kept.start < kept.stop)
                selection.layout.windows.push_back(kept);
        }
    }

    Window moved(Window window, Id mask) const {
        Rows indexes = selection.masks[mask - 1];
        Id start = gallop(indexes, 0, selection.index_in(window.mask, window.start));
        return {window.group, mask, start,
                Id(gallop(indexes, start, selection.index_in(window.mask, window.stop - 1) + 1))};
    }

    Id narrowed_mask(Id wider, uint64_t truths) {
        for (const Narrowed &known : narrowed)
            if (known.wider == wider && known.truths == truths)
                return known.mask;
        size_t size = selection.size_of(wider), count = 0;
        Row *rows = run.arena.allocate<Row>(size), *indexes = run.arena.allocate<Id>(size);
        for (size_t item = 0; item < size; item++)
            rows[item] = selection.row_in(wider, item);
        Rows distinct = sort_distinct(std::span(rows, size)), passed = passing(predicate, distinct, truths);
        run.examined += distinct.size();
        run.spend(size);
        for (size_t item = 0; item < size; item++)
            if (holds(passed, selection.row_in(wider, item)))
                indexes[count++] = selection.index_in(wider, item);
        selection.masks.emplace_back(indexes, count);
        return narrowed.emplace_back(Narrowed{wider, Id(selection.masks.size()), truths}).mask;
    }
};

Selection::Selection(Run &run, Move move, bool counted, Rows contexts, Rows targets)
    : run(run), contexts(contexts), layout(lay_out(run, move, counted, contexts, targets)) {
    run.algorithms |= EPPP;
}

void Selection::apply(Id predicate, const Passing &passing) { Cutter(*this, predicate, passing).cut(); }

} // namespace xfilter::joins
