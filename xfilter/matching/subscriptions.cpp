#include "xfilter/matching/subscriptions.h"

namespace xfilter {
namespace {

// str's own, so that no subclass runs code under the lock.
uint32_t hash_of(PyObject *id) { return PyUnicode_Type.tp_hash(id); }

} // namespace

Subscriptions::~Subscriptions() {
    for (Id subscription = 1; subscription < table.end(); subscription++)
        Py_XDECREF(table[subscription].id);
}

Id Subscriptions::find(PyObject *id) const {
    return table.find(hash_of(id),
                      [&](const Subscription &known) { return known.id == id || !PyUnicode_Compare(known.id, id); });
}

PyObject *Subscriptions::add(PyObject *id, Text xpath, Text settings_key, const Text *scope) {
    Id query = 0;
    Finally cleanup{[&] { index.release(query); }};
    try {
        query = index.add(xpath, settings_key, scope);
    } catch (xpath::Refusal &refusal) {
        if (refusal.query.empty())
            refusal.query = xpath;
        throw;
    }
    firsts.resize(index.queries_end()), only_ids.resize(index.queries_end());
    Id subscription = find(id);
    if (subscription)
        unlink(subscription);
    else
        subscription = table.insert(hash_of(id), {});
    PyObject *replaced = std::exchange(table[subscription].id, Py_NewRef(id));
    link(subscription, std::exchange(query, 0));
    return replaced;
}

PyObject *Subscriptions::remove(Id subscription) noexcept {
    PyObject *id = table[subscription].id;
    unlink(subscription);
    table.release(subscription);
    return id;
}

// Subscription 0 stands for "none", and takes the writes that have nowhere to go.
void Subscriptions::link(Id id, Id query) noexcept {
    Subscription &added = table[id];
    added = {added.id, ++serial, query, firsts[query], 0};
    firsts[query] = table[added.next].previous = id;
    note_change(query, 1);
}

void Subscriptions::unlink(Id id) noexcept {
    Subscription gone = table[id];
    (gone.previous ? table[gone.previous].next : firsts[gone.query]) = gone.next;
    table[gone.next].previous = gone.previous;
    removals++;
    note_change(gone.query, -1);
    index.release(gone.query);
}

void Subscriptions::note_change(Id query, int change) noexcept {
    const Subscription &first = table[firsts[query]];
    only_ids[query] = first.next ? nullptr : first.id;
    unstreamable += index[query].on_streams ? 0 : change;
    current.reset();
    drop_old_rosters();
}

void Subscriptions::drop_old_rosters() noexcept {
    std::erase_if(rosters, [](const auto &roster) { return roster.use_count() == 1; });
}

void Subscriptions::make_roster() {
    std::vector<Id> queries;
    for (Id query = 1; query < firsts.size(); query++)
        if (firsts[query] && index[query].on_streams)
            queries.push_back(query);
    make_room(rosters);
    current = rosters.emplace_back(std::make_shared<stream::Roster>(index, queries));
}

} // namespace xfilter
