"""The path tree as a deterministic automaton, built only as far as documents lead.

A document node's state is the set of index nodes that it matches, with the closure of those whose descendant edges
are still in force. So a known state and name take one look-up, however many queries there are. The states are a
cache: they go when the tree changes or they outgrow their budget, and only between documents or chunks.
"""

cimport cython
from libc.stdint cimport uintptr_t

from xfilter.index.paths cimport ANY_NAME, ROOT_NODE, PathNode, edge_key, label_bit
from xfilter.native.containers cimport bytes_of, c_text, holds, make_text, pack, sort_all, span_of
from xfilter.planner.program cimport ATTRIBUTE, DOCUMENT, ELEMENT

cdef size_t CACHE_BYTES = 64 << 20
# One document may pass the budget, but not without end.
cdef size_t MOST_BYTES = 1 << 30


cdef struct SymbolKey:
    Id uri
    Id local


@cython.final
cdef class Automaton:
    def __cinit__(self, Paths paths, bint follows_plain):
        """A stream needs the plain paths too. A whole document has a better way to answer them."""
        self.paths, self.follows_plain = paths, follows_plain

    cdef void begin(self) noexcept nogil:
        """Before each document or chunk. If `epoch` changes, earlier states are gone."""
        cdef vector[Source] root
        cdef Id symbol
        # Addresses of names and namespaces may have been reused.
        self.generation += 1
        self.c_last_ns = NULL
        if self.start and self.version == self.paths.version and self.size < CACHE_BYTES:
            return
        self.states.clear()
        self.closures.clear()
        self.symbols.clear()
        self.transitions.clear()
        self.version, self.size = self.paths.version, 0
        self.epoch += 1
        # Steps such as ancestor::node() hang from the root, and can select the document node itself.
        root.push_back(Source(self.paths.nodes.at(ROOT_NODE).labels_below[1], ROOT_NODE))
        symbol = self.make_symbol(DOCUMENT, ANY_NAME, ANY_NAME)
        self.probe(root, True, self.symbols.at(symbol))
        self.resolve()
        self.reached.insert(self.reached.begin(), ROOT_NODE)
        self.start = self.make_state(0)

    cdef bint is_exhausted(self) noexcept nogil:
        return self.size > MOST_BYTES

    cdef Id follow(self, Id state, xmlNode* c_node, int kind) noexcept nogil:
        """The state of a child or attribute, or 0 once the automaton is exhausted."""
        return self.step(state, self.symbol_of(c_node, kind))

    cdef Id step(self, Id state, Id symbol) noexcept nogil:
        return self.transitions.get(state, symbol) or self.make_transition(state, symbol)

    cdef Id symbol_of(self, xmlNode* c_node, int kind) noexcept nogil:
        cdef bint named = kind & (ELEMENT | ATTRIBUTE)
        cdef const void* c_name = c_node.name if named else NULL
        cdef xmlNs* c_ns = c_node.ns if named else NULL
        cdef CachedName* cached = &self.cached_names[(<uintptr_t>c_name + kind) * 0x9E3779B1u // 256 % CACHED_NAMES]
        if not (
            cached.c_name == c_name and cached.c_ns == c_ns and cached.kind == kind
            and cached.generation == self.generation
        ):
            cached[0] = CachedName(c_name, c_ns, self.generation, kind, 0)
            if named:
                cached.symbol = self.make_symbol(kind, self.uri_of(c_ns), self.paths.names.find(0, c_text(c_name)))
            else:
                cached.symbol = self.make_symbol(kind, ANY_NAME, ANY_NAME)
        return cached.symbol

    cdef Id uri_of(self, xmlNs* c_ns) noexcept nogil:
        if c_ns == NULL:
            return self.paths.names.find(0, c_text(NULL))
        if c_ns != self.c_last_ns:
            self.c_last_ns, self.last_uri = c_ns, self.paths.names.find(0, c_text(c_ns.href))
        return self.last_uri

    cdef Id make_symbol(self, int kind, Id uri, Id local) noexcept nogil:
        """A name that no query mentions is ANY_NAME, so all of them share their states."""
        cdef SymbolKey key = SymbolKey(uri, local)
        cdef Id id = self.symbols.find(kind, make_text(&key, sizeof(key))), label
        cdef Id[3] named
        cdef Symbol* symbol
        if id:
            return id
        id = self.symbols.add(kind, make_text(&key, sizeof(key)))
        symbol = self.symbols.at(id)
        named[0] = self.paths.find_label(kind, uri, local) if uri and local else 0
        named[1] = self.paths.find_label(kind, uri, ANY_NAME) if uri else 0
        named[2] = self.paths.find_label(kind, ANY_NAME, local) if local else 0
        for label in named:
            if label:
                symbol.labels.push_back(label)
        for label in self.paths.unnamed_labels:
            if self.paths.labels.at(label).kinds & kind:
                symbol.labels.push_back(label)
        for label in symbol.labels:
            symbol.bits |= label_bit(label)
        self.size += 4 * sizeof(Symbol)
        return id

    cdef Id make_transition(self, Id state, Id symbol) noexcept nogil:
        cdef Id closure = self.states.at(state).closure, target
        if self.is_exhausted():
            return 0
        self.probe(self.states.at(state).sources, False, self.symbols.at(symbol))
        while closure:
            self.probe(self.closures.at(closure).sources, True, self.symbols.at(symbol))
            closure = self.closures.at(closure).outer
        self.resolve()
        target = self.make_state(self.states.at(state).closure)
        self.transitions.put(state, symbol, target)
        self.size += 32
        return target

    cdef void probe(self, vector[Source]& sources, bint deep, Symbol* symbol) noexcept nogil:
        """Notes the edges that may exist. They are fetched together, so that their cache misses overlap."""
        cdef Source source
        cdef Id label
        for source in sources:
            if source.labels & symbol.bits:
                for label in symbol.labels:
                    if source.labels & label_bit(label):
                        self.paths.edges.prefetch(source.node, edge_key(label, deep))
                        self.probes.push_back(pack(source.node, edge_key(label, deep)))

    cdef void resolve(self) noexcept nogil:
        cdef uint64_t edge
        cdef Id node
        self.reached.clear()
        for edge in self.probes:
            node = self.paths.edges.get(edge >> 32, <Id>edge)
            if node and (self.follows_plain or self.paths.nodes.at(node).joined_uses):
                self.reached.push_back(node)
        self.probes.clear()
        sort_all(self.reached)

    cdef Id make_state(self, Id closure) noexcept nogil:
        """The state for the nodes in `reached`, below an element with this closure."""
        cdef Text key = bytes_of(span_of(self.reached))
        cdef Id id = self.states.find(closure, key), node
        cdef State* state
        if id:
            return id
        id = self.states.add(closure, key)
        state = self.states.at(id)
        self.added.clear()
        for node in self.reached:
            self.admit(state, node)
            if self.paths.nodes.at(node).labels_below[1] and not self.is_in_force(closure, node):
                self.added.push_back(node)
        state.matches = not self.reached.empty()
        state.closure = closure if self.added.empty() else self.make_closure(closure)
        if state.closure:
            state.kinds_below |= self.closures.at(state.closure).kinds
        self.size += 2 * sizeof(State) + key.size + state.sources.capacity() * sizeof(Source)
        self.size += state.standing.capacity() * sizeof(Id)
        return id

    cdef void admit(self, State* state, Id id) noexcept nogil:
        cdef PathNode* node = self.paths.nodes.at(id)
        cdef size_t index = 0
        cdef Id fact
        state.local = state.local or self.paths.labels.at(node.label).local
        state.kinds_below |= node.kinds_below[0]
        if node.labels_below[0]:
            state.sources.push_back(Source(node.labels_below[0], id))
        for fact in node.standing:
            if fact:
                state.standing.push_back(fact)
        if node.looks:
            while index < state.valued.size() and state.valued[index].label != node.label:
                index += 1
            if index == state.valued.size():
                state.valued.push_back(Valued(node.label, 0))
            state.valued[index].looks |= node.looks

    cdef bint is_in_force(self, Id closure, Id node) noexcept nogil:
        while closure:
            if holds(ids_in(self.closures.key(closure)), node):
                return True
            closure = self.closures.at(closure).outer
        return False

    cdef Id make_closure(self, Id outer) noexcept nogil:
        cdef Text key = bytes_of(span_of(self.added))
        cdef Id id = self.closures.find(outer, key), node
        cdef Closure* closure
        if id:
            return id
        id = self.closures.add(outer, key)
        closure = self.closures.at(id)
        closure.outer = outer
        closure.kinds = self.closures.at(outer).kinds
        for node in self.added:
            closure.kinds |= self.paths.nodes.at(node).kinds_below[1]
            closure.sources.push_back(Source(self.paths.nodes.at(node).labels_below[1], node))
        self.size += 2 * sizeof(Closure) + key.size + closure.sources.capacity() * sizeof(Source)
        return id
