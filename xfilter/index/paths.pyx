"""The paths of all queries, merged into one tree (Batal and Labrinidis, section 5).

    /rss/channel/item/title                 root -- rss -- channel -- item -- title
    /rss//category                                    \\== category
    //item/@id                                 \\== item -- @id             -- child, == descendant

An edge's label is a node test: some kinds of node, a namespace and a local name, either of which may be open.
Names, labels and nodes count their uses and go with the last one. `version` tells the automaton when to start again.
"""

cimport cython

from xfilter.native.containers cimport make_text
from xfilter.planner.program cimport DOCUMENT


cdef struct LabelKey:
    Id uri
    Id local


@cython.final
cdef class Paths:
    def __cinit__(self):
        cdef PathNode* root = self.nodes.at(self.nodes.add())
        root.uses = 1
        root.label = self.acquire_label(DOCUMENT, ANY_NAME, ANY_NAME)

    cdef Id acquire_name(self, Text text) noexcept:
        cdef Id name = self.names.find(0, text) or self.names.add(0, text)
        self.names.at(name)[0] += 1
        return name

    cdef void release_name(self, Id name) noexcept:
        if name != ANY_NAME:
            self.names.at(name)[0] -= 1
            if self.names.at(name)[0] == 0:
                self.names.erase(name)

    cdef Id find_label(self, int kinds, Id uri, Id local) noexcept nogil:
        cdef LabelKey key = LabelKey(uri, local)
        return self.labels.find(kinds, make_text(&key, sizeof(key)))

    cdef Id acquire_label(self, int kinds, Id uri, Id local) noexcept:
        """Takes over the caller's use of both names."""
        cdef LabelKey key = LabelKey(uri, local)
        cdef Id label = self.find_label(kinds, uri, local)
        if label:
            self.release_name(uri)
            self.release_name(local)
        else:
            label = self.labels.add(kinds, make_text(&key, sizeof(key)))
            self.labels.at(label)[0] = Label(kinds, uri, local, 0)
            if uri == local == ANY_NAME:
                self.unnamed_labels.push_back(label)
        self.labels.at(label).uses += 1
        return label

    cdef void release_label(self, Id id) noexcept:
        cdef Label* label = self.labels.at(id)
        cdef size_t index
        label.uses -= 1
        if label.uses:
            return
        self.release_name(label.uri)
        self.release_name(label.local)
        self.labels.erase(id)
        for index in range(self.unnamed_labels.size()):
            if self.unnamed_labels[index] == id:
                self.unnamed_labels[index] = self.unnamed_labels.back()
                self.unnamed_labels.pop_back()
                break

    cdef Id acquire(self, Id parent, bint deep, Id label, bint plain) noexcept:
        """Takes over the caller's use of the label. The caller must hold the parent for as long as this node."""
        cdef Id id = self.edges.get(parent, edge_key(label, deep))
        cdef PathNode* node
        if id:
            self.release_label(label)
        else:
            id = self.nodes.add()
            node = self.nodes.at(id)
            node.parent, node.label, node.deep = parent, label, deep
            self.edges.put(parent, edge_key(label, deep), id)
            self.nodes.at(parent).labels_below[deep] |= label_bit(label)
            self.nodes.at(parent).kinds_below[deep] |= self.labels.at(label).kinds
            self.version += 1
        node = self.nodes.at(id)
        self.version += not plain and not node.joined_uses
        node.uses += 1
        node.joined_uses += not plain
        return id

    cdef void release(self, Id id, bint plain) noexcept:
        cdef PathNode* node = self.nodes.at(id)
        node.uses -= 1
        node.joined_uses -= not plain
        if node.uses == 0:
            self.edges.erase(node.parent, edge_key(node.label, node.deep))
            self.release_label(node.label)
            self.nodes.release(id)
            self.version += 1
