"""Keep libxml2's table of namespace prefixes from growing for as long as its parser lives.

The table counts every declaration as a new entry, also one that reuses a slot, and doubles by that count: 16 bytes
and more for each record of a stream whose records declare a prefix. It also numbers elements in 32 bits, and
fails when they run out. Its layout is private, so `has_known_layout` says for which versions this one holds.
"""

from xfilter.document.libxml2 cimport xmlParserCtxt


cdef struct Binding:
    void* namespace_node
    unsigned prefix_hash
    unsigned uri_hash
    unsigned element_number
    int shadowed


cdef struct Slot:
    unsigned hash  # zero if never used
    int binding


cdef struct PrefixTable:
    Binding* bindings
    unsigned slot_count
    unsigned used_count
    Slot* slots
    unsigned element_number


cdef inline bint has_known_layout(tuple libxml2_version):
    return (2, 14) <= libxml2_version < (2, 15)


cdef inline void reset_counts(xmlParserCtxt* c_context) noexcept nogil:
    """Call between chunks or documents."""
    cdef PrefixTable* c_table = <PrefixTable*>c_context.nsdb
    cdef unsigned slot
    cdef int binding
    c_table.used_count = 0
    for slot in range(c_table.slot_count):
        c_table.used_count += c_table.slots[slot].hash != 0
    c_table.element_number = 0
    for binding in range(c_context.nsNr):
        c_table.bindings[binding].element_number = 0
