#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "xfilter/engines/tree/library_calls.h"

#include <memory>

#include "xfilter/engines/tree/errors.h"

namespace xfilter::tree::library {
namespace {

class Gil {
  public:
    Gil() : state(PyGILState_Ensure()) {}
    Gil(const Gil &) = delete;
    ~Gil() { PyGILState_Release(state); }

  private:
    PyGILState_STATE state;
};

using Reference = std::unique_ptr<PyObject, decltype(&Py_DecRef)>;

[[noreturn]] void throw_python_error() {
    if (PyErr_ExceptionMatches(PyExc_MemoryError)) {
        PyErr_Clear();
        throw std::bad_alloc();
    }
    // Ctrl-C is raised again when control is back in Python.
    if (PyErr_ExceptionMatches(PyExc_KeyboardInterrupt))
        PyErr_SetInterrupt();
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    Reference held[] = {{type, Py_DecRef}, {value, Py_DecRef}, {traceback, Py_DecRef}};
    Reference shown(PyObject_Repr(value ? value : type), Py_DecRef);
    const char *message = shown ? PyUnicode_AsUTF8(shown.get()) : nullptr;
    PyErr_Clear();
    fail({"Python raised ", message ? message : "an error"});
}

Reference checked(PyObject *result) {
    if (!result)
        throw_python_error();
    return {result, Py_DecRef};
}

// To Python, a null pointer is None.
const char *bytes_of(Text text) { return text.empty() ? "" : text.data(); }

template <class... Arguments> Reference call(const char *function, const char *format, Arguments... arguments) {
    Reference module = checked(PyImport_ImportModule("xfilter.engines.tree.library"));
    return checked(PyObject_CallMethod(module.get(), function, format, arguments...));
}

template <class... Arguments> std::string bytes_from(const char *function, const char *format, Arguments... arguments) {
    Gil gil;
    Reference bytes = call(function, format, arguments...);
    return {PyBytes_AS_STRING(bytes.get()), size_t(PyBytes_GET_SIZE(bytes.get()))};
}

Reference search(void *compiled, const char *method, Text text) {
    return checked(PyObject_CallMethod(static_cast<PyObject *>(compiled), method, "y#", bytes_of(text), text.size()));
}

} // namespace

std::string page(uint32_t number) { return bytes_from("page", "I", number); }
std::string caseless(Text text) { return bytes_from("caseless", "y#", bytes_of(text), text.size()); }
std::string case_pairs() { return bytes_from("case_pairs", nullptr); }
std::string category_ranges(Text prefix) { return bytes_from("category_ranges", "s#", prefix.data(), prefix.size()); }

std::string normalized(Text form, Text text) {
    return bytes_from("normalized", "s#y#", form.data(), form.size(), bytes_of(text), text.size());
}

Regex::Regex(Text source) {
    Gil gil;
    if (Reference result = call("compiled", "y#", bytes_of(source), source.size()); result.get() != Py_None)
        compiled = result.release();
}

Regex::~Regex() {
    if (compiled && Py_IsInitialized()) {
        Gil gil;
        Py_DecRef(static_cast<PyObject *>(compiled));
    }
}

size_t Regex::find(Text text) const {
    Gil gil;
    Reference match = search(compiled, "search", text);
    if (match.get() == Py_None)
        return text.npos;
    return PyLong_AsSize_t(checked(PyObject_CallMethod(match.get(), "start", nullptr)).get());
}

void Regex::for_each_match(Text text, size_t group_count, const std::function<void(Groups)> &visit) const {
    std::vector<Text> groups(group_count + 1);
    Gil gil;
    Reference matches = search(compiled, "finditer", text);
    while (Reference match{PyIter_Next(matches.get()), Py_DecRef}) {
        for (size_t number = 0; number < groups.size(); number++) {
            Reference span = checked(PyObject_CallMethod(match.get(), "span", "n", number));
            Py_ssize_t start, stop;
            if (!PyArg_ParseTuple(span.get(), "nn", &start, &stop))
                throw_python_error();
            groups[number] = start < 0 ? Text() : text.substr(start, stop - start);
        }
        visit(groups);
    }
    if (PyErr_Occurred())
        throw_python_error();
}

} // namespace xfilter::tree::library
