// All queries, merged. A query is a shared plan and a few words, which name its places, terms and programs.
//
// Everything is counted by use and goes with its last query, so nothing is ever rebuilt. Matching only reads it. An
// addition that fails, for want of memory too, leaves it as it was.
#pragma once

#include "xfilter/engines/tree/evaluator.h"
#include "xfilter/index/paths.h"
#include "xfilter/index/settings.h"
#include "xfilter/index/terms.h"
#include "xfilter/index/triggers.h"
#include "xfilter/planner/planner.h"

namespace xfilter::index {

using planner::Plan;

struct Query {
    std::unique_ptr<Id[]> words; // and after them its text
    const Plan *plan = nullptr;
    Id plan_id = 0, settings = 0, scope = 0;
    Id on_streams = 0; // the query that XSQ runs for it, which is often itself. 0 if it needs the whole document
    uint32_t text_size = 0;
    uint32_t attached = 0; // how many conjuncts of its trigger

    Text text() const { return {reinterpret_cast<const char *>(words.get() + plan->words.size()), text_size}; }
};

class Index {
  public:
    Index(planner::Engine engine, size_t max_depth) : engine(engine), max_depth(max_depth) {}

    Paths paths;
    Terms terms;
    Triggers triggers;
    tree::Programs programs;

    // One more use of the query. With a scope, only documents of that scope wake it. Throws Refusal.
    Id add(Text xpath, Text settings_key, const Text *scope);
    Id share(Id query) noexcept { return queries.share(query); }
    void release(Id query) noexcept;

    const Query &operator[](Id query) const { return queries[query]; }
    const Settings &settings_of(Id query) const { return *settings[queries[query].settings]; }
    Id find_settings(Text key) const;
    Id find_scope(Text scope) const;
    Id queries_end() const { return queries.end(); }
    // How much of each thing it holds.
    std::vector<std::pair<std::string, size_t>> census() const;

  private:
    planner::Engine engine;
    size_t max_depth;
    Interned<Query> queries;
    Interned<std::unique_ptr<Plan>> plans;
    Interned<std::unique_ptr<Settings>> settings;
    Interned<ShortText> scopes;
    // Scratch space for adding.
    Arena arena;
    planner::Draft draft;
    std::vector<Id> places;

    Id add_settings(Text key);
    void release_settings(Id) noexcept;
    Id add_scope(Text);
    Id add_plan();
    Id add_subject(const planner::Operand &);
    void release_subject(Id) noexcept;
    Id add_draft(uint32_t hash, Text xpath);
    void fill_words(Id query);
    void release_words(const Query &) noexcept;
    void attach(Id query);
    void detach(Id query) noexcept;
    template <class Action> void with_facts(Id query, const planner::Conjunct &, Action);
};

// Plans a query for an engine, and refuses it if that is a named one which cannot run it. Gives planner::plan's answer.
bool plan_or_refuse(planner::Draft &, Arena &, const xpath::Expr &, planner::Engine);

} // namespace xfilter::index
