// Between Python and the tree engine, for query.pyx.
#pragma once

#include "xfilter/engines/tree/evaluator.h"
#include "xfilter/xpath/binding.h"

namespace xfilter::tree {

// For `except +raise_error`: sets the Python error that stands for the C++ exception being handled.
inline void raise_error() {
    auto raise = [](const char *class_name, const char *message) {
        PyObject *module = PyImport_ImportModule("xfilter.engines.tree.query");
        PyObject *error_class = module ? PyObject_GetAttrString(module, class_name) : nullptr;
        if (error_class)
            PyErr_SetString(error_class, message);
        Py_XDECREF(error_class);
        Py_XDECREF(module);
    };
    try {
        throw;
    } catch (const EvaluationError &error) {
        raise("EvaluationError", error.what());
    } catch (const Overrun &overrun) {
        raise("Overrun", overrun.what());
    } catch (...) {
        xpath::raise_refusal();
    }
}

} // namespace xfilter::tree
