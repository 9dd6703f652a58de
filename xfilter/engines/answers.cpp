#include "xfilter/engines/answers.h"

namespace xfilter {

void append_fields(scan::Scan &scan, Id query, const tree::Item &item, Arena &arena,
                   std::vector<std::optional<Text>> &values, std::vector<Failure> &errors) {
    for (const index::Field &field : scan.index->settings_of(query).fields) {
        std::optional<Text> value;
        try {
            value = scan.evaluator.text(field.program, item);
        } catch (const tree::EvaluationError &error) {
            if (errors.empty() || errors.back().query != query)
                errors.push_back({query, false, "the field '" + std::string(field.name) + "': " + error.what()});
        }
        values.push_back(value ? std::optional(arena.copy(*value)) : value);
    }
}

} // namespace xfilter
