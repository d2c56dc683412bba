"""BLAS's triangular solve, called by its address: SciPy's own wrapper holds the GIL, and so would serve one thread."""

import ctypes
from functools import cache
from typing import Any

import numpy as np
from numba.extending import get_cython_function_address
from scipy.linalg.blas import get_blas_funcs

from catsis.arrays import Floats

_ROUTINES = {np.dtype(np.float32): "strsm", np.dtype(np.float64): "dtrsm"}


@cache
def _trsm(dtype: np.dtype) -> Any:
    address = get_cython_function_address("scipy.linalg.cython_blas", _ROUTINES[dtype])
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 11)(address)


def solve_in_place(lower: Floats, rows: Floats, transposed: bool = False) -> Floats:
    """Multiply a row, or each, by L^-1 or else by L'^-1. Both arrays are in C's order, and of one type."""
    assert lower.flags.c_contiguous and rows.flags.c_contiguous and lower.dtype == rows.dtype
    assert lower.shape == (rows.shape[-1],) * 2
    if rows.size == len(lower):  # trsm would first copy all of L
        (trsv,) = get_blas_funcs(("trsv",), (lower,))
        rows[...] = trsv(lower.T, rows.ravel(), trans=not transposed)
        return rows
    size = ctypes.byref(ctypes.c_int(len(lower)))
    count = ctypes.byref(ctypes.c_int(rows.size // len(lower)))
    one = np.ones(1, rows.dtype)
    form = (b"L", b"U", b"N" if transposed else b"T", b"N")  # Fortran sees L', to the left of columns
    _trsm(rows.dtype)(*form, size, count, one.ctypes, lower.ctypes, size, rows.ctypes, size)
    return rows
