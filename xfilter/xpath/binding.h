// Between Python and the parser, for the .pyx files that read queries. All of it needs the GIL.
#pragma once

#include <Python.h>

#include "xfilter/xpath/lexer.h"
#include "xfilter/xpath/parser.h"

namespace xfilter::xpath {

// For `except +raise_refusal`: sets the Python error that stands for the C++ exception being handled.
inline void raise_refusal() {
    try {
        throw;
    } catch (const Refusal &refusal) {
        PyObject *messages = PyImport_ImportModule("xfilter.xpath.messages");
        if (!messages)
            return;
        auto size = [](const std::string &text) { return Py_ssize_t(text.size()); };
        Py_XDECREF(PyObject_CallMethod(messages, "raise_refusal", "y#IIy#y#i", refusal.query.data(),
                                       size(refusal.query), refusal.extent.start, refusal.extent.stop,
                                       refusal.cause.data(), size(refusal.cause), refusal.fix.data(), size(refusal.fix),
                                       refusal.unsupported));
        Py_DECREF(messages);
    } catch (const std::bad_alloc &) {
        PyErr_NoMemory();
    } catch (const std::exception &error) {
        PyErr_SetString(PyExc_RuntimeError, error.what());
    }
}

inline Prefix *allocate_prefixes(Arena &arena, size_t count) { return arena.allocate<Prefix>(count); }
inline void set_namespaces(Options &options, const Prefix *first, size_t count) { options.namespaces = {first, count}; }
inline const Expr *parsed(Arena &arena, Text xpath, const Options &options) { return &parse(arena, xpath, options); }
inline const Expr *rewritten(Arena &arena, const Expr *expr) { return &rewrite(arena, *expr); }

// Whether the binding is surely valid. Python words what is wrong with the others.
inline bool is_plain(Prefix bound) {
    auto is_doubtful = [](char byte) { return uint8_t(byte) < 0x20 || uint8_t(byte) >= 0xED; };
    return (bound.prefix.empty() || !bound.uri.empty()) &&
           std::none_of(bound.uri.begin(), bound.uri.end(), is_doubtful);
}

} // namespace xfilter::xpath
