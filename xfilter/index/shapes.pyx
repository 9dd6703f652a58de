"""What subscriptions share, so that adding one seldom parses or plans anything.

    template    //{n0}[{n1} < {#0}]     parsed and planned once
    shape       //book[price < {#0}]    its places bound to nodes of the index

A shape's key is the default namespace, then each name and its prefix's URI.
"""

cimport cython

from xfilter.index.paths cimport ANY_NAME, ROOT_NODE
from xfilter.native.containers cimport decode, subtext, text_of
from xfilter.planner.program cimport ELEMENT
from xfilter.xpath.lexer cimport prefix_size, utf8_of

from xfilter.xpath.lexer import fill
from xfilter.xpath.namespaces import bound_uri


@cython.final
cdef class Shapes:
    def __cinit__(self, Paths paths, planner):
        """`planner(xpath, namespaces, ignore_namespaces)` gives a Blueprint, or raises for a bad query."""
        self.paths, self.planner = paths, planner
        self.templates_by_form, self.templates = ({}, {}), {}

    cdef Id intern(self, Outline outline, object namespaces, bint ignore_namespaces) except 0:
        """The caller must add a query to the shape. If this raises, nothing has changed."""
        cdef bytes form = outline.form
        cdef Template template = (<dict>self.templates_by_form[ignore_namespaces]).get(form)
        if not self.write_key(outline, namespaces, ignore_namespaces) or template is None:
            template = self.make_template(form, outline.source, namespaces, ignore_namespaces)
        return self.shapes.find(template.id, text_of(self.key)) or self.make_shape(template)

    cdef bint write_key(self, Outline outline, object namespaces, bint ignore_namespaces) except -1:
        """False if a prefix is not bound. The parser then has the message."""
        cdef Text name
        self.key.clear()
        append_field(self.key, utf8_of(str(namespaces.get("", "")) if namespaces and not ignore_namespaces else ""))
        for name in outline.names:
            uri = ""
            if prefix_size(name) and name.bytes[0] != c"*" and not ignore_namespaces:
                uri = bound_uri(decode(subtext(name, 0, prefix_size(name))), namespaces or {})
                if uri is None:
                    return False
            append_field(self.key, name)
            append_field(self.key, utf8_of(str(uri)))
        return True

    cdef Template make_template(self, bytes form, str xpath, object namespaces, bint ignore_namespaces):
        cdef Template template = Template(form, ignore_namespaces, self.planner(xpath, namespaces, ignore_namespaces))
        template.id = self.template_ids.add()
        self.templates[template.id] = self.templates_by_form[ignore_namespaces][form] = template
        return template

    cdef Id make_shape(self, Template template) except 0:
        cdef Id id = self.shapes.add(template.id, text_of(self.key)), label
        cdef Shape* shape = self.shapes.at(id)
        cdef vector[Text] fields
        cdef Place place
        cdef size_t index
        split_fields(text_of(self.key), fields)
        template.uses += 1
        self.version += 1
        shape.program, shape.serial = &template.program, self.version
        shape.nodes.assign(template.program.places.size(), ROOT_NODE)
        for index in range(1, shape.nodes.size()):
            place = template.program.places[index]
            label = self.label_for(place, fields, template.ignore_namespaces)
            shape.nodes[index] = self.paths.acquire(shape.nodes[place.anchor], place.deep, label, shape.program.plain)
        return id

    cdef Id label_for(self, Place place, vector[Text]& fields, bint ignore_namespaces) noexcept:
        if place.name < 0:
            return self.paths.acquire_label(place.kinds, ANY_NAME, ANY_NAME)
        cdef Text name = fields[1 + 2 * place.name], uri = fields[2 + 2 * place.name]
        cdef size_t colon = prefix_size(name)
        cdef Text local = subtext(name, colon + 1 if colon else 0, name.size)
        if not colon and place.kinds == ELEMENT:
            uri = fields[0]
        return self.paths.acquire_label(
            place.kinds,
            ANY_NAME if ignore_namespaces or name.bytes[0] == c"*" else self.paths.acquire_name(uri),
            ANY_NAME if local.bytes[0] == c"*" else self.paths.acquire_name(local),
        )

    cdef void forget(self, Id id) except *:
        cdef Template template = self.templates[self.shapes.scope(id)]
        cdef size_t index
        for index in range(1, self.shapes.at(id).nodes.size()):
            self.paths.release(self.shapes.at(id).nodes[index], template.program.plain)
        self.shapes.erase(id)
        self.version += 1
        template.uses -= 1
        if template.uses == 0:
            del self.templates[template.id], self.templates_by_form[template.ignore_namespaces][template.form]
            self.template_ids.release(template.id)

    cdef tuple source_of(self, Id id, list constants):
        """The query of this shape with these constants, as (xpath, namespaces, ignore_namespaces)."""
        cdef Template template = self.templates[self.shapes.scope(id)]
        default, *fields = decode(self.shapes.key(id)).split("\0")
        names, namespaces = fields[::2], {"": default} if default else {}
        namespaces.update([(name.partition(":")[0], uri) for name, uri in zip(names, fields[1::2]) if uri])
        return fill(template.form.decode(), names, constants), namespaces, template.ignore_namespaces
