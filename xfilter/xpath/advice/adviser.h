// Finds the mistakes that people make in valid queries, and corrects them in the user's own text.
//
//     adviser.cpp      the walk, the corrected query, and mistakes in paths and calls
//     mismatches.cpp   comparisons that can never hold, or that test something else
//     orderings.cpp    dates and texts under < and >
#pragma once

#include "xfilter/xpath/hints.h"
#include "xfilter/xpath/types.h"
#include "xfilter/xpath/warnings.h"

namespace xfilter::xpath {

class Adviser {
  public:
    // Without `may_use_v2`, corrections keep to XPath 1.0.
    Adviser(Text xpath, bool may_use_v2) : xpath(xpath), may_use_v2(may_use_v2) {}

    void visit(const Expr &);
    std::vector<std::string> sentences;
    bool used_v2 = false;
    std::string corrected() const;

  private:
    struct Edit {
        Extent extent;
        std::string text;
    };
    Text xpath;
    bool may_use_v2;
    std::vector<Edit> edits;

    Text text_of(const Expr &expr) const {
        return xpath.substr(expr.extent.start, expr.extent.stop - expr.extent.start);
    }
    std::string shown(const Expr &expr) const { return shortened(text_of(expr)); }
    // Its text, in parentheses unless it can stand anywhere.
    std::string operand_text(const Expr &) const;
    static std::string literal(Text);
    static Text spelling(Comparator);
    // An edit that overlaps an earlier one is left out, with its sentence.
    void advise(std::string sentence, Extent, std::string replacement);

    void check_predicate(const Expr &);
    void check_path(const Expr &);
    void check_call(const Expr &);

    void check_comparison(const Expr &);
    bool check_truth_value(const Expr &test, const Expr &subject, const Expr &other);
    void check_literal(const Expr &subject, const Expr &literal, bool is_whole);
    void check_substring(const Expr &substring, const Expr &literal);
    bool check_alternatives(const Expr &test, const Expr &alternatives);
    void check_bare_alternatives(const Expr &);
    void check_repeated_subject(const Expr &);
    void check_value_comparison(const Expr &);

    bool check_ordering(const Expr &test, const Expr &subject, Comparator, const Expr &bound);
    std::string time_test(const Expr &subject, Text comparator, Text bound);
    void check_cast(const Expr &);
};

} // namespace xfilter::xpath
