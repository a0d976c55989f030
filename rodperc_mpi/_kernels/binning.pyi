# Other kernels cimport this one; it has no Python interface.
