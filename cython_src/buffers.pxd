# Aligned memory for C structs. NumPy allocates it and a dict owns it, so nothing has to be freed.

cdef enum:
    CACHE_LINE = 64
    HUGE_PAGE = 1 << 21


cdef inline void* aligned_zeros(dict owner, name, size_t size) except NULL:
    """Zero bytes that start on a cache line or, if they are many, on a huge page. They live in owner[name]."""
    import numpy
    cdef size_t boundary = HUGE_PAGE if size > HUGE_PAGE // 4 else CACHE_LINE
    # One boundary is room to align. With the second it passes 4 MB, from where NumPy asks for huge pages.
    owner[name] = numpy.zeros(size + 2 * boundary, numpy.uint8)
    cdef size_t address = owner[name].ctypes.data
    return <void*>((address + boundary - 1) // boundary * boundary)
