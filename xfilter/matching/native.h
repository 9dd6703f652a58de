// What Cython needs to call the pipeline.
#pragma once

#include <Python.h>

#include "xfilter/engines/stream/stream.h"
#include "xfilter/engines/whole.h"
#include "xfilter/matching/subscriptions.h"
#include "xfilter/xpath/binding.h"

namespace xfilter {

// For `except +raise_error`.
inline void raise_error() {
    try {
        throw;
    } catch (const Impatience &impatience) {
        PyErr_SetString(PyExc_TimeoutError, impatience.what());
    } catch (const std::length_error &) {
        PyErr_NoMemory();
    } catch (...) {
        xpath::raise_refusal();
    }
}

inline void add_to_key(std::string &key, const xpath::Options &options) {
    index::Settings::start_key(key, options.version, options.ignore_namespaces);
    for (xpath::Prefix bound : options.namespaces)
        index::Settings::add_pair(key, 'n', bound.prefix, bound.uri);
}

inline void add_field_to_key(std::string &key, Text name, Text xpath) {
    index::Settings::add_pair(key, 'f', name, xpath);
}

inline stream::Stream *new_stream(const Subscriptions &all, const scan::Circumstances &circumstances,
                                  bool keeps_nodes) {
    return new stream::Stream(all.roster(), circumstances, keeps_nodes);
}

} // namespace xfilter
