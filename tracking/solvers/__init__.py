"""Compiled kernels. Arrays in, arrays out."""
