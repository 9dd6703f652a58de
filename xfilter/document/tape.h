// CONTRACT: the public members below are what the index and the engines are being written against. Storage, and
// whatever a reader needs to fill it, are the owner's to add.
//
// The tape is the only document model: XPath's nodes, one row each, in document order. An element's attributes are the
// rows right after it. Namespace declarations are not rows. No two text rows are adjacent.
//
//     <a k="1">x<b/></a>    row     0  1  2  3  4
//                           kind    /  a  @k x  b
//                           parent  -  0  1  1  1
//                           end     4  4  2  3  4
//
// A tape belongs to one thread at a time, and is reused from one document to the next.
#pragma once

#include <string>
#include <vector>

#include "xfilter/native/base.h"

namespace xfilter {

// One for each distinct kind, name as written, and namespace. Numbers are dense, from 0.
using NameId = uint32_t;
constexpr NameId DOCUMENT_NAME = 0, TEXT_NAME = 1, COMMENT_NAME = 2;

struct Name {
    Kind kind;
    Text qualified, local, uri; // An instruction's are its target, twice, and no uri.
};

class Names {
  public:
    size_t size() const;
    const Name &operator[](NameId) const;
    // Ids keep their meaning across documents until this changes. No two tables ever share a value.
    uint64_t generation() const;
};

struct Binding {
    Text prefix, uri;
};

class Tape {
  public:
    // While a stream's element is open, its end is OPEN, which is after every row. So is the document's.
    static constexpr Row OPEN = NO_ROW - 1;

    const Names &names() const;
    Row size() const;
    Kind kind(Row) const;
    NameId name(Row) const;
    Row parent(Row) const; // NO_ROW for row 0
    Row end(Row) const;    // the last row inside it, or the row itself
    // The hot loops read whole columns.
    const NameId *name_column() const;
    const Row *parent_column() const;
    const Row *end_column() const;

    // XPath's string-value, decoded on demand. It stays valid until the tape next changes. Plain text is a view of the
    // input. Elements with several texts are slices of one buffer, so asking for all of a deep nest is linear.
    Text value(Row);

    uint64_t line(Row);                    // as Node.line
    void write_markup(Row, std::string &); // appends Node.xml
    // The namespace axis of an element, `xml` included, in the order in which lxml gives it.
    void in_scope(Row, std::vector<Binding> &);
    // For id(): by xml:id or by the internal subset's ID attributes. NO_ROW if there is none.
    Row element_with_id(Text);
    // libxml2's `preceding` axis leaves out a root that nothing precedes, not even a DOCTYPE.
    bool has_doctype() const;

    // Streams. A reader only appends complete rows (a text once the markup after it has begun to be read, an element
    // with all its attributes) and closes open ones.
    //
    // Drops all but the open elements, the given rows with everything inside them, and their ancestors. A kept element
    // keeps its attributes, namespaces and line. `rows` is ascending, may nest, and is renumbered in place. It takes
    // time in proportion to what is kept. The caller amortises it.
    void keep_only(std::span<Row> rows);
    size_t held_bytes() const; // of XML that the tape holds, to compare with max_document_bytes
};

} // namespace xfilter
