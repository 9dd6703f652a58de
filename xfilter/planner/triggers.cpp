#include "xfilter/planner/triggers.h"

#include <tuple>

#include "xfilter/native/rows.h"

namespace xfilter::planner {
namespace {

constexpr size_t MOST_MULTIPLIED = 16;
// These keep a huge query linear. Past them, it only waits for less.
constexpr size_t MOST_MERGES = 1 << 18, STEPS_CLIMBED = 32;

// Past its capacity it drops what is added, which keeps a long `and` linear.
template <class T, size_t CAPACITY> struct Few {
    T items[CAPACITY] = {};
    uint8_t size = 0;
    T *begin() { return items; }
    T *end() { return items + size; }
    const T *begin() const { return items; }
    const T *end() const { return items + size; }
    void add(T item) {
        if (size < CAPACITY)
            items[size++] = item;
    }
};

// Values pass `low` and `high`: not always the same one, but within one ancestor so many levels up.
struct Band {
    Id low, high, levels;
    bool is_closed() const { return low && high; }
};

struct Facts {
    Few<Id, MOST_TERMS> terms;
    Few<Band, 6> bands;
    Few<Id, 8> present;  // words of places
    Id tested = NO_WORD; // the place of a term

    auto strength() const {
        return std::tuple(terms.size, bands.size + std::ranges::count_if(bands, &Band::is_closed), present.size);
    }
};
using Alternatives = std::vector<Facts>;

class Builder {
  public:
    explicit Builder(Draft &draft) : draft(draft), plan(draft.plan) {}

    void build() {
        Alternatives all;
        for (size_t index = 0; index < plan.heads.size(); index++)
            append(all, for_path(plan.heads[index].step, draft.wishes[index]));
        for (const Facts &facts : all)
            plan.trigger.push_back(conjunct_of(facts));
        Few<Id, 8> needs;
        for (Id word : all.empty() ? Few<Id, 8>() : all[0].present)
            if (place_at(word) && std::ranges::all_of(all, [&](const Facts &facts) { return implies(facts, word); }))
                needs.add(word);
        plan.traits.needs = draft.add_list(needs);
    }

  private:
    Draft &draft;
    Plan &plan;
    size_t merges = 0;

    Id place_at(Id word) const { return draft.operands[word].place; }

    // A place is present if one below it is.
    bool lies_under(Id word, Id upper) const {
        Id place = place_at(word);
        for (size_t count = 0; place > place_at(upper) && count < STEPS_CLIMBED; count++)
            place = draft.places[place].anchor;
        return place == place_at(upper);
    }
    bool implies(const Facts &facts, Id word) const {
        return std::ranges::any_of(facts.present, [&](Id known) { return lies_under(known, word); });
    }
    void add_present(Facts &facts, Id word) const {
        if (implies(facts, word))
            return;
        auto upper = std::ranges::find_if(facts.present, [&](Id known) { return lies_under(word, known); });
        upper == facts.present.end() ? facts.present.add(word) : void(*upper = word);
    }

    Alternatives for_path(Id first, Id wish = 0) {
        std::vector<Id> path;
        for (Id step = first; step; step = plan.steps[step].next)
            path.push_back(step);
        Alternatives below = wish ? for_formula(wish) : Alternatives(1);
        for (size_t index = path.size(); index--;) {
            const Step &step = plan.steps[path[index]];
            Alternatives here(1);
            for (Id predicate : plan[step.predicates])
                require(here, for_formula(predicate));
            if (step.verdict)
                require(here, for_formula(step.verdict));
            require(here, below);
            bool gives_up = (merges += here.size()) > MOST_MERGES;
            Id rise = step.move == Move::CHILD ? 1 : step.move == Move::SELF ? 0 : WHOLE_DOCUMENT;
            rise = gives_up ? WHOLE_DOCUMENT : rise;
            for (Facts &facts : here) {
                add_present(facts, step.place);
                for (Band &band : facts.bands)
                    band.levels = band.is_closed() ? band.levels : std::min(band.levels + rise, WHOLE_DOCUMENT);
            }
            below = std::move(here);
            if (gives_up)
                break;
        }
        return below;
    }

    Alternatives for_formula(Id id) {
        const Formula &formula = plan.formulas[id];
        Alternatives result(formula.form != Form::OR && formula.form != Form::MEMBER);
        if (formula.form == Form::EXISTS || formula.form == Form::FIRST)
            return for_path(formula.step);
        if (formula.form == Form::RANGE)
            result[0].bands.add(formula.relation & GREATER ? Band{id, 0, 0} : Band{0, id, 0});
        for (Id index = 0; formula.form == Form::MEMBER && index < formula.constants.size; index++) {
            result.emplace_back().terms.add(formula.constants.first + index);
            result.back().tested = plan.steps[formula.step].place;
        }
        for (Id part : formula.form == Form::NOT ? Rows() : plan[formula.parts])
            formula.form == Form::AND ? require(result, for_formula(part)) : append(result, for_formula(part));
        return result;
    }

    void require(Alternatives &result, const Alternatives &other) {
        if (result.size() > 1 && (merges += result.size()) > MOST_MERGES)
            return;
        auto weakest = [](const Alternatives &all) { return std::ranges::min(all, {}, &Facts::strength).strength(); };
        if (other.size() == 1) {
            for (Facts &facts : result)
                merge(facts, other[0]);
        } else if (result.size() * other.size() <= std::max(MOST_MULTIPLIED, result.size() + other.size())) {
            Alternatives product;
            for (const Facts &left : result)
                for (const Facts &right : other)
                    merge(product.emplace_back(left), right);
            result = std::move(product);
        } else if (weakest(other) > weakest(result)) {
            result = other;
        }
    }

    void merge(Facts &facts, const Facts &more) const {
        for (Id term : more.terms)
            facts.terms.add(term);
        for (Id word : more.present)
            add_present(facts, word);
        for (Band band : more.bands) {
            auto half = std::ranges::find_if(facts.bands, [&](Band known) { return completes(known, band); });
            half == facts.bands.end() ? facts.bands.add(band) : void((half->low |= band.low, half->high |= band.high));
        }
        facts.tested = std::min(facts.tested, more.tested);
    }

    const Operand &subject_of(Band band) const {
        return draft.operands[plan.formulas[band.low ? band.low : band.high].subject];
    }

    bool completes(Band half, Band other) const {
        return !half.is_closed() && !other.is_closed() && !half.low != !other.low && half.levels == other.levels &&
               subject_of(half).place == subject_of(other).place &&
               same_expr(subject_of(half).expr, subject_of(other).expr);
    }

    // A long path with a name at its end is the likeliest to be absent.
    Id rarest(const Facts &facts) const {
        auto rarity = [&](Id word) {
            size_t depth = 0;
            for (Id place = place_at(word); place && depth < STEPS_CLIMBED; place = draft.places[place].anchor)
                depth++;
            return std::pair(!draft.places[place_at(word)].test.any_local, depth);
        };
        return std::ranges::max(facts.present, {}, rarity);
    }

    Conjunct conjunct_of(Facts facts) {
        Conjunct conjunct{.terms = draft.add_list(facts.terms), .place = facts.tested};
        if (facts.bands.size) {
            Band band = std::ranges::max(facts.bands, {}, &Band::is_closed);
            conjunct.low = band.low, conjunct.high = band.high, conjunct.levels = band.is_closed() ? band.levels : 0;
            conjunct.place =
                std::min(facts.tested, plan.steps[plan.formulas[band.low ? band.low : band.high].step].place);
        }
        if (conjunct.place == NO_WORD)
            conjunct.place = rarest(facts);
        return conjunct;
    }
};

} // namespace

void add_trigger(Draft &draft) { Builder(draft).build(); }

} // namespace xfilter::planner
