// Which ids subscribe to which queries of an index.
//
// It changes only under both the interpreter's lock and the index's, so either is enough to read it.
#pragma once

#include "xfilter/matching/lock.h"
// Python.h must come first.
#include "xfilter/engines/stream/roster.h"

namespace xfilter {

class Subscriptions {
  public:
    struct Subscription {
        PyObject *id = nullptr;
        uint64_t serial = 0;
        Id query = 0, next = 0, previous = 0;
    };

    Subscriptions(planner::Engine engine, size_t max_depth) : index(engine, max_depth) {}
    ~Subscriptions();

    IndexLock lock;
    index::Index index;
    uint64_t serial = 0, removals = 0;
    size_t unstreamable = 0;

    // These two give the id that is no longer held, if any, for the caller to release once it has left the lock.
    PyObject *add(PyObject *id, Text xpath, Text settings_key, const Text *scope);
    PyObject *remove(Id subscription) noexcept;

    Id find(PyObject *id) const;
    size_t size() const { return table.size(); }
    Id end() const { return table.end(); }
    const Subscription &operator[](Id subscription) const { return table[subscription]; }
    Id first_of(Id query) const { return firsts[query]; }
    // Of a query that has just one subscriber. It spares two cache misses for each match.
    PyObject *&only_id_of(Id query) { return only_ids[query]; }

    // Null if a change has outdated it. Making one needs the lock for writing.
    std::shared_ptr<const stream::Roster> roster() const { return current; }
    bool has_roster() const { return bool(current); }
    void make_roster();
    // Releases the queries of the rosters that no stream uses any more.
    void drop_old_rosters() noexcept;

  private:
    Interned<Subscription> table;
    Large<Id> firsts;
    Large<PyObject *> only_ids;
    std::vector<std::shared_ptr<const stream::Roster>> rosters;
    std::shared_ptr<const stream::Roster> current;

    void link(Id subscription, Id query) noexcept;
    void unlink(Id subscription) noexcept;
    void note_change(Id query, int change) noexcept;
};

} // namespace xfilter
