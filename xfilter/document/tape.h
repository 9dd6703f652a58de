// The tape is the only document model: XPath's nodes, one row each, in document order. An element's attributes are the
// rows right after it. Namespace declarations are not rows. No two text rows are adjacent.
//
//     <a k="1">x<b/></a>    row     0  1  2  3  4
//                           kind    /  a  @k x  b
//                           parent  -  0  1  1  1
//                           end     4  4  2  3  4
//
// Each row has a span of the tape's bytes. The vector reader leaves its rows raw: the bytes are the XML as it came,
// which is decoded, and whose lines are counted, only when someone asks. The rows before them are settled: their bytes
// are their values, and their lines are stored. Those are the rows that libxml2 gave, and those that a stream has kept.
//
// A tape belongs to one thread at a time, and is reused from one document to the next.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "xfilter/document/buffer.h"
#include "xfilter/document/characters.h"
#include "xfilter/document/names.h"

namespace xfilter {

class Resolver;

struct Binding {
    Text prefix, uri;
};

class Tape {
  public:
    // While a stream's element is open, its end is OPEN, which is after every row. So is the document's.
    static constexpr Row OPEN = NO_ROW - 1;

    Tape() { clear(); }
    // Leaves only the document node, open.
    void clear();

    const Names &names() const { return name_table; }
    Row size() const { return row_count; }
    Kind kind(Row row) const { return name_table.kind(name(row)); }
    NameId name(Row row) const { return columns.names[row]; }
    Row parent(Row row) const { return columns.parents[row]; } // NO_ROW for row 0
    Row end(Row row) const { return columns.ends[row]; }       // the last row inside it, or the row itself
    // The hot loops read whole columns.
    const NameId *name_column() const { return columns.names.data(); }
    const Row *parent_column() const { return columns.parents.data(); }
    const Row *end_column() const { return columns.ends.data(); }
    // The innermost open element, or 0.
    Row innermost() const { return open_row; }
    size_t depth() const { return open_count; }
    // Whether the root's start tag has been read, even if it has been dropped since.
    bool has_root() const { return rooted; }

    // XPath's string-value, decoded on demand. It stays valid until the tape next changes, and OVERREAD_BYTES past its
    // end may be read. Plain text is a view of the tape's bytes. Asking for all of a deep nest is linear.
    Text value(Row row) {
        Row leaf = row + (end(row) == row + 1 && name(row + 1) == TEXT_NAME);
        if (Kind found = kind(leaf); !(found & (ELEMENT | DOCUMENT))) {
            Text bytes = bytes_of(leaf);
            if (leaf < settled() || (bytes.size() <= LONGEST_RESCANNED && !may_need_decoding(found, bytes)))
                return bytes;
        }
        return remembered_value(row);
    }

    uint64_t line(Row);                    // as Node.line
    void write_markup(Row, std::string &); // appends Node.xml
    // Node.xml, until the next call.
    Text markup(Row);
    // Appends the namespace axis of an element, `xml` included, in the order in which lxml gives it.
    void in_scope(Row, std::vector<Binding> &);
    // Appends the declarations in an element's own start tag.
    void declared_on(Row, std::vector<Binding> &) const;
    // For id(): by xml:id or by the internal subset's ID attributes. NO_ROW if there is none.
    Row element_with_id(Text);
    // libxml2's `preceding` axis leaves out a root that nothing precedes, not even a DOCTYPE.
    bool has_doctype() const { return doctype; }
    // Whether the vector reader has met one, which counts as a repair.
    bool has_html_entity() const { return html_entity; }

    // Streams. A reader only appends complete rows (a text once the markup after it has begun to be read, an element
    // with all its attributes) and closes open ones.
    //
    // Drops all but the open elements, the given rows with everything inside them, and their ancestors. A kept element
    // keeps its attributes, namespaces and line. `rows` is ascending, may nest, and is renumbered in place. It takes
    // time in proportion to what is kept. The caller amortises it.
    void keep_only(std::span<Row> rows);
    // Of XML that the tape holds, to compare with max_document_bytes.
    size_t held_bytes() const { return byte_count - FIRST_BYTE + tag_bytes; }

  private:
    friend class TapeBuilder;
    friend class Tokenizer;
    friend class MarkupWriter;
    template <class Simd> friend class ContentReader;

    // Zeros before the first byte and after the last, so that a vector may be loaded from anywhere.
    static constexpr size_t FIRST_BYTE = 16, PADDING_BYTES = 128;
    // Room above this, which only an unusually large document needs, is given back before the next.
    static constexpr size_t KEPT_BYTES = 4 << 20, KEPT_ROWS = 1 << 18;
    static constexpr size_t LONGEST_RESCANNED = 128;

    // An element's is empty, and stands at the end of its start tag.
    struct Span {
        uint32_t begin, end;
    };
    struct Columns {
        Buffer<NameId> names;
        Buffer<Row> parents, ends;
        Buffer<Span> spans;
    };
    // They are numbered from 1, in document order. Following `outer` visits all that are in scope, nearest first.
    struct Declaration {
        Row element;
        Symbol prefix, uri;
        uint32_t outer;
    };
    // What has been worked out on demand. It is forgotten when rows move.
    struct Derived {
        Arena arena;
        std::vector<uint32_t> value_numbers; // by row: where in `values`, plus 1
        std::vector<Text> values;
        size_t joining_work = 0;
        std::string all_text;                  // every text row's value, once joining them piecemeal has cost as much
        std::vector<uint32_t> text_offsets;    // by row, in all_text
        std::vector<uint32_t> line_ends;       // before each block of the raw bytes
        std::vector<std::pair<Text, Row>> ids; // sorted
        Row rows_searched_for_ids = 0;
        std::vector<uint32_t> visible;
        std::vector<bool> is_prefix_seen; // by symbol; all false between calls
        uint32_t inherited_scope = 0;     // the last one written, and its markup
        std::string inherited_markup;
        Buffer<char> markup;
    };

    Names name_table;
    Columns columns;
    Row row_count = 0, open_row = 0, open_count = 0;
    Buffer<char> bytes;
    size_t byte_count = 0;
    size_t unread = 0;    // the bytes from here on are part of no row yet
    size_t raw_start = 0; // the bytes before it are those of settled rows
    uint64_t raw_line = 1;
    size_t tag_bytes = 0;        // that the settled rows' markup took
    std::vector<uint64_t> lines; // of the settled rows
    std::vector<Declaration> declarations;
    std::vector<Row> id_attributes; // those that the internal subset declares
    bool doctype = false, rooted = false, html_entity = false;
    bool has_controls = false; // which only XML 1.1 allows
    Derived derived;
    std::shared_ptr<Resolver> resolver; // the vector reader's, since it refers to these names

    Row settled() const { return Row(lines.size()); }
    Text bytes_of(Row row) const {
        Span span = columns.spans[row];
        return {bytes.data() + span.begin, span.end - span.begin};
    }
    Row row_capacity() const {
        return Row(std::min(
            {columns.names.capacity(), columns.parents.capacity(), columns.ends.capacity(), columns.spans.capacity()}));
    }
    void reserve_rows(size_t more);
    void append_bytes(Text);
    void pad() { std::memset(bytes.data() + byte_count, 0, PADDING_BYTES); }
    size_t tag_size(Row) const;
    uint64_t line_at(size_t offset);
    void forget_derived() noexcept;

    Text remembered_value(Row);
    Text decoded(Row);
    Text joined(Row);
    Text slice_of_all_text(Row first, Row last);

    // The number of the nearest declaration that is in scope, or 0.
    uint32_t scope_of(Row element) const;
    void declare(Row element, Symbol prefix, Symbol uri);
    // The numbers of those in a scope that no nearer one hides: the nearest element's first, each's in document order.
    // They last until the next call.
    std::span<const uint32_t> visible_declarations(uint32_t scope);

    std::vector<Row> rows_to_keep(Rows) const;
    void compact(const std::vector<Row> &kept);
};

} // namespace xfilter
