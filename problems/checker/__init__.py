"""The independent checker, which shares no code with the kernels."""
