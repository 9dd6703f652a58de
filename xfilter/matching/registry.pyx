"""The subscriptions of one `Matcher`, and what a caller asks about one document."""

cimport cython
from cpython.object cimport PyObject
from cpython.ref cimport Py_XDECREF
from cpython.time cimport time

from xfilter.matching.native cimport Engine, Settings, add_field_to_key, add_to_key
from xfilter.xpath.binding cimport Options, query_text, read_options, utf8_of

from xfilter.errors import QueryError

ENGINES = ("auto", "joins", "stream", "tree")


@cython.final
cdef class Registry:
    def __cinit__(self, str engine, limits):
        self.max_length, self.max_depth = min(limits.max_query_length, 2**31), min(limits.max_query_depth, 2**31)
        self.c = new CSubscriptions(<Engine><int>ENGINES.index(engine), self.max_depth)

    def __dealloc__(self):
        del self.c

    def __len__(self):
        return self.c.size()

    def __contains__(self, id):
        return self.find(id) != 0

    @property
    def serial(self):
        """It grows with each addition."""
        return self.c.serial

    @property
    def removals(self):
        return self.c.removals

    @property
    def unstreamable(self):
        return self.c.unstreamable

    @property
    def places(self):
        return self.c.index.paths.size()

    def add(self, id, xpath, namespaces, bint ignore_namespaces, version, fields, str scope):
        cdef string_view text = query_text(xpath, self.max_length), scope_text
        cdef const string_view* c_scope = NULL
        cdef Arena arena
        cdef Options options
        cdef string key
        cdef PyObject* replaced = NULL
        if not isinstance(id, str):
            raise TypeError(f"an id must be a str, not {type(id).__name__}")
        read_options(arena, &options, namespaces, ignore_namespaces, version, self.max_depth)
        add_to_key(key, options)
        if fields is not None:
            add_fields(key, fields, self.max_length)
        if scope is not None:
            scope_text, c_scope = utf8_of(scope), &scope_text
        self.c.lock.write()
        try:
            replaced = self.c.add(<PyObject*>id, text, string_view(key.data(), key.size()), c_scope)
        finally:
            self.c.lock.release()
        Py_XDECREF(replaced)

    def remove(self, id):
        cdef PyObject* removed = NULL
        self.c.lock.write()
        if self.find(id):
            removed = self.c.remove(self.find(id))
        self.c.lock.release()
        if removed == NULL:
            raise KeyError(id)
        Py_XDECREF(removed)

    def was_there(self, id, uint64_t newest):
        """Whether it has been subscribed, unchanged, since `serial` was that."""
        return self.find(id) and self.c[0][self.find(id)].serial <= newest

    def source_of(self, id):
        """Its query, namespaces, whether it ignores them, its version, and whether its fields allow streaming."""
        cdef dict namespaces = {}
        cdef const Settings* settings
        cdef Id query
        cdef int version
        cdef bint ignore_namespaces, fields_stream
        self.c.lock.read()
        try:
            query = self.c[0][self.found(id)].query
            xpath, settings = text_of(self.c.index[query].text()), &self.c.index.settings_of(query)
            version, ignore_namespaces = <int>settings.options.version, settings.options.ignore_namespaces
            fields_stream = settings.fields_stream
            for index in range(settings.namespaces.size()):
                namespaces[text_of(settings.namespaces[index].prefix)] = text_of(settings.namespaces[index].uri)
        finally:
            self.c.lock.release()
        return xpath, namespaces, ignore_namespaces, (None, "1.0", "2.0")[version], fields_stream

    def some_unstreamable(self, size_t most):
        cdef list ids = []
        cdef Id number = 1
        self.c.lock.read()
        try:
            while <size_t>len(ids) < min(most, self.c.unstreamable):
                if self.c[0][number].id != NULL and not self.c.index[self.c[0][number].query].on_streams:
                    ids.append(<object>self.c[0][number].id)
                number += 1
        finally:
            self.c.lock.release()
        return ids

    def census(self):
        self.c.lock.write()
        try:
            self.c.drop_old_rosters()
            counts = self.c.index.census()
        finally:
            self.c.lock.release()
        return {name.decode(): count for name, count in counts} | {"subscriptions": self.c.size()}

    def work(self):
        return self.counters

    def reset_work(self):
        self.counters = Work(0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        self.buffered = self.peak_buffered = 0

    cdef Id find(self, id) noexcept:
        return self.c.find(<PyObject*>id) if isinstance(id, str) else 0

    cdef Id found(self, id) except 0:
        if not self.find(id):
            raise KeyError(id)
        return self.find(id)

    cdef int append_ids(self, list ids, Id query, uint64_t newest) except -1:
        """Of those that subscribed no later than that serial."""
        cdef Id number = self.c.first_of(query)
        while number:
            if self.c[0][number].serial <= newest:
                ids.append(<object>self.c[0][number].id)
            number = self.c[0][number].next
        return 0

    cdef int append_field_names(self, list names, Id query) except -1:
        cdef const Settings* settings = &self.c.index.settings_of(query)
        for index in range(settings.fields.size()):
            names.append(text_of(settings.fields[index].name))
        return 0


cdef int add_fields(string& key, fields, size_t max_length) except -1:
    if not hasattr(fields, "items"):
        raise TypeError(f"fields must map names to XPaths, and cannot be a {type(fields).__name__}")
    for name, xpath in fields.items():
        if not isinstance(name, str) or not name or not name.isprintable():
            raise QueryError(f"a field's name must be printable text, not {name!r}")
        if not isinstance(xpath, str):
            raise QueryError(f"the field {name!r} must be an XPath as text, not {xpath!r}")
        add_field_to_key(key, utf8_of(<str>name), query_text(xpath, max_length))
    return 0


@cython.final
cdef class Request:
    """The circumstances of one document, and what went wrong or took long for its subscriptions."""

    def __init__(self, scopes=(), now=None, deadline=None, patience=None, memory=None):
        for scope in scopes:
            self.c.scopes.push_back((<str?>scope).encode())
        self.c.now = time() if now is None else now
        if deadline is not None:
            self.c.deadline = deadline
        if patience is not None:
            self.c.patience = patience
        self.c.memory = memory or 0
        self.errors, self.overruns, self.costs = {}, {}, {}
