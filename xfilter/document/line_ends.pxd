cdef bint has_lone_return(const char* c_text, const char* c_end) noexcept
