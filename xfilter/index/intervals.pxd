"""The bands that queries wait for, in a treap ordered by their low end. Each subtree knows its highest end.

A comparison with a node-set is existential, so `price > 20 and price < 30` holds for an element exactly when its
greatest price is above 20 and its least is below 30. A band is therefore tested against extents, not values.
"""

from libc.math cimport INFINITY
from libcpp.algorithm cimport lower_bound
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from xfilter.native.containers cimport Id, Pool, hash_pair, sort_all
from xfilter.native.tables cimport prefetch


cdef struct Interval:
    # Both ends are included.
    double low
    double high
    double highest
    Id left
    Id right
    Id query


# The greatest and the least value within one element.
ctypedef pair[double, double] Extent
ctypedef Pool[Interval] Intervals


cdef inline bint precedes(Intervals* pool, Id a, Id b) noexcept nogil:
    return pool.at(a).low < pool.at(b).low or (pool.at(a).low == pool.at(b).low and a < b)


cdef inline Id refreshed(Intervals* pool, Id id) noexcept nogil:
    cdef Interval* interval = pool.at(id)
    interval.highest = interval.high
    if interval.left:
        interval.highest = max(interval.highest, pool.at(interval.left).highest)
    if interval.right:
        interval.highest = max(interval.highest, pool.at(interval.right).highest)
    return id


cdef inline void split(Intervals* pool, Id root, Id pivot, Id* before, Id* after) noexcept nogil:
    if not root:
        before[0] = after[0] = 0
    elif precedes(pool, root, pivot):
        split(pool, pool.at(root).right, pivot, &pool.at(root).right, after)
        before[0] = refreshed(pool, root)
    else:
        split(pool, pool.at(root).left, pivot, before, &pool.at(root).left)
        after[0] = refreshed(pool, root)


cdef inline Id merged(Intervals* pool, Id before, Id after) noexcept nogil:
    if not before or not after:
        return before or after
    if hash_pair(before, 0) > hash_pair(after, 0):
        pool.at(before).right = merged(pool, pool.at(before).right, after)
        return refreshed(pool, before)
    pool.at(after).left = merged(pool, before, pool.at(after).left)
    return refreshed(pool, after)


cdef inline Id with_interval(Intervals* pool, Id root, Id id) noexcept nogil:
    if not root or hash_pair(id, 0) > hash_pair(root, 0):
        split(pool, root, id, &pool.at(id).left, &pool.at(id).right)
        return refreshed(pool, id)
    if precedes(pool, id, root):
        pool.at(root).left = with_interval(pool, pool.at(root).left, id)
    else:
        pool.at(root).right = with_interval(pool, pool.at(root).right, id)
    pool.at(root).highest = max(pool.at(root).highest, pool.at(id).high)
    return root


cdef inline Id without_interval(Intervals* pool, Id root, Id id) noexcept nogil:
    if root == id:
        return merged(pool, pool.at(id).left, pool.at(id).right)
    if precedes(pool, id, root):
        pool.at(root).left = without_interval(pool, pool.at(root).left, id)
    else:
        pool.at(root).right = without_interval(pool, pool.at(root).right, id)
    return refreshed(pool, root)


cdef inline void prepare_extents(vector[Extent]& extents) noexcept nogil:
    """Sorts them, and gives each the least value of any from it on, so that `overlaps` is one search."""
    cdef size_t index
    sort_all(extents)
    for index in reversed(range(1, extents.size())):
        extents[index - 1].second = min(extents[index - 1].second, extents[index].second)


cdef inline bint overlaps(vector[Extent]& extents, double low, double high) noexcept nogil:
    cdef size_t index = lower_bound(extents.begin(), extents.end(), Extent(low, -INFINITY)) - extents.begin()
    return index < extents.size() and extents[index].second <= high


cdef inline void find_overlapping(
    Intervals* pool, Id root, double lowest, vector[Extent]& extents, vector[Id]& queries
) noexcept nogil:
    """No band under `root` starts below `lowest`."""
    cdef Interval* interval
    while root and overlaps(extents, lowest, pool.at(root).highest):
        interval = pool.at(root)
        prefetch(pool.at(interval.right))
        find_overlapping(pool, interval.left, lowest, extents, queries)
        if overlaps(extents, interval.low, interval.high):
            queries.push_back(interval.query)
        root, lowest = interval.right, interval.low
