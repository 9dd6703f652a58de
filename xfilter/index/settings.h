// What a subscription says besides its query. Many say the same, so it is stored once.
#pragma once

#include <string>
#include <vector>

#include "xfilter/xpath/parser.h"

namespace xfilter::index {

struct Field {
    Text name, xpath;
    Id program = 0;
};

// It is made from its key, and stays where it is, since it refers to it.
//
// The key is the version, whether to ignore namespaces, and then pairs: 'n', a prefix and its namespace, or 'f', a
// field's name and its query. Each text has its size before it.
struct Settings {
    std::string key;
    std::vector<xpath::Prefix> namespaces;
    xpath::Options options;
    std::vector<Field> fields;
    bool fields_stream = true; // they read only what a stream keeps with a selected node

    static void start_key(std::string &key, xpath::Version version, bool ignore_namespaces) {
        key.assign({char(version), char(ignore_namespaces)});
    }
    static void add_pair(std::string &key, char sort, Text first, Text second) {
        key.push_back(sort);
        for (Text text : {first, second}) {
            size_t size = text.size();
            key.append(reinterpret_cast<const char *>(&size), sizeof size).append(text);
        }
    }

    Settings(Text source, size_t max_depth) : key(source) {
        Text rest = Text(key).substr(2);
        auto take = [&] {
            Text text = rest.substr(sizeof(size_t), load<size_t>(rest.data()));
            rest.remove_prefix(sizeof(size_t) + text.size());
            return text;
        };
        while (!rest.empty()) {
            bool is_field = rest.front() == 'f';
            rest.remove_prefix(1);
            is_field ? fields.push_back({take(), take()}) : namespaces.push_back({take(), take()});
        }
        options = {namespaces, bool(key[1]), xpath::Version(key[0]), max_depth};
    }
    Settings(const Settings &) = delete;
};

} // namespace xfilter::index
