from libcpp.string cimport string
from libcpp.vector cimport vector
from lxml.includes.etreepublic cimport _Element
from lxml.includes.tree cimport xmlNode

from xfilter.native.containers cimport Id


cdef struct Copy:
    # A node that no longer needs its tree, and is not yet a Python object.
    int kind
    long long line
    string name
    string text
    string xml


cdef void copy_node(xmlNode* c_node, Copy* copy) noexcept nogil
cdef object make_node(Copy* copy)
cdef object make_match(object id, object node)


cdef class Selected:
    cdef _Element root
    cdef vector[xmlNode*] c_nodes
    cdef bint boolean
    cdef vector[Id] rows
