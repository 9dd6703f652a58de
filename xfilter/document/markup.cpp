// Node.xml. It is written from the rows, so that it is spelled alike whichever reader made them.
#include "xfilter/document/tape.h"

namespace xfilter {

class MarkupWriter {
  public:
    explicit MarkupWriter(Tape &tape) : tape(tape), buffer(tape.derived.markup) {}

    Text written(Row row) {
        buffer.reserve(SLACK_BYTES, 0);
        if (tape.kind(row) & (ELEMENT | DOCUMENT))
            write_tree(row);
        else
            write_leaf(row);
        if (tape.has_controls)
            replace_controls();
        return {buffer.data(), size};
    }

  private:
    // For the few marks between two texts, and for copying short texts as whole vectors.
    static constexpr size_t SLACK_BYTES = 48;

    Tape &tape;
    Buffer<char> &buffer;
    size_t size = 0;
    size_t next_declaration = 0;

    template <size_t N> void mark(const char (&marks)[N]) {
        std::memcpy(buffer.data() + size, marks, N - 1);
        size += N - 1;
    }
    void write(Text text) {
        buffer.reserve(size + text.size() + SLACK_BYTES, size);
        if (text.size() <= OVERREAD_BYTES)
            std::memcpy(buffer.data() + size, text.data(), OVERREAD_BYTES);
        else
            std::memcpy(buffer.data() + size, text.data(), text.size());
        size += text.size();
    }
    void write_name(Row row) { write(tape.names()[tape.name(row)].qualified); }

    template <char... SPECIAL> void write_escaped(Text text) {
        for (size_t plain; (plain = find_any<SPECIAL...>(text)) < text.size(); text.remove_prefix(plain + 1)) {
            write(text.substr(0, plain));
            write_reference(text[plain]);
        }
        write(text);
    }
    void write_reference(char character) {
        switch (character) {
        case '&':
            return mark("&amp;");
        case '<':
            return mark("&lt;");
        case '>':
            return mark("&gt;");
        case '"':
            return mark("&quot;");
        case '\r':
            return mark("&#13;");
        case '\n':
            return mark("&#10;");
        default:
            return mark("&#9;");
        }
    }
    void write_quoted(Text text) {
        mark("=\"");
        write_escaped<'&', '<', '>', '"', '\r', '\n', '\t'>(text);
        mark("\"");
    }

    // The markup must parse as XML 1.0, which has no way to write them.
    void replace_controls() {
        std::string before(buffer.data(), size);
        buffer.reserve(3 * size + SLACK_BYTES, 0);
        size = 0;
        for (char byte : before)
            is_control(byte) ? mark("\uFFFD") : void(buffer[size++] = byte);
    }

    void write_leaf(Row row) {
        Text value = tape.value(row);
        switch (tape.kind(row)) {
        case TEXT:
            return write_escaped<'&', '<', '>', '\r'>(value);
        case ATTRIBUTE:
            return write_name(row), write_quoted(value);
        case COMMENT:
            return mark("<!--"), write(value), mark("-->");
        default:
            mark("<?"), write_name(row);
            if (!value.empty())
                mark(" ");
            write(value), mark("?>");
        }
    }

    void write_declaration(const Tape::Declaration &declaration) {
        declaration.prefix == EMPTY_SYMBOL ? mark(" xmlns") : mark(" xmlns:");
        write(tape.names().text(declaration.prefix));
        write_quoted(tape.names().text(declaration.uri));
    }
    void write_own_declarations(Row element) {
        while (next_declaration < tape.declarations.size() && tape.declarations[next_declaration].element == element)
            write_declaration(tape.declarations[next_declaration++]);
    }
    // All that are in scope, since a prefix may also be used in text, as in xsi:type="p:name".
    void write_declarations_in_scope(Row element) {
        uint32_t scope = tape.scope_of(element);
        if (!scope)
            return;
        Tape::Derived &derived = tape.derived;
        bool only_inherits = tape.declarations[scope - 1].element != element;
        if (only_inherits && scope == derived.inherited_scope)
            return write(Text(derived.inherited_markup).substr(0, derived.inherited_markup.size() - OVERREAD_BYTES));
        size_t start = size;
        for (uint32_t number : tape.visible_declarations(scope))
            if (const auto &declaration = tape.declarations[number - 1];
                declaration.element == element || declaration.uri != EMPTY_SYMBOL)
                write_declaration(declaration);
        if (only_inherits) {
            derived.inherited_scope = 0;
            derived.inherited_markup.assign(buffer.data() + start, size - start + OVERREAD_BYTES);
            derived.inherited_scope = scope;
        }
    }

    void write_tree(Row top) {
        auto after = std::ranges::upper_bound(tape.declarations, top, {}, &Tape::Declaration::element);
        next_declaration = after - tape.declarations.begin();
        Row last = std::min(tape.end(top), tape.size() - 1), outside = top ? tape.parent(top) : 0, open = outside;
        auto close_up_to = [&](Row ancestor) {
            for (; open != ancestor; open = tape.parent(open))
                mark("</"), write_name(open), mark(">");
        };
        for (Row row = top ? top : 1; row <= last;) {
            close_up_to(tape.parent(row));
            if (tape.kind(row) != ELEMENT) {
                write_leaf(row++);
                continue;
            }
            Row element = row++;
            mark("<"), write_name(element);
            element == top ? write_declarations_in_scope(element) : write_own_declarations(element);
            for (; row <= last && tape.kind(row) == ATTRIBUTE; row++)
                mark(" "), write_leaf(row);
            if (row <= last && tape.parent(row) == element)
                mark(">"), open = element;
            else
                mark("/>");
        }
        close_up_to(outside);
    }
};

Text Tape::markup(Row row) { return MarkupWriter(*this).written(row); }

void Tape::write_markup(Row row, std::string &out) { out += markup(row); }

} // namespace xfilter
