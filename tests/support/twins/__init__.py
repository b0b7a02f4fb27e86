"""Plain floating-point NumPy versions of the particle filters' integer kernels."""
