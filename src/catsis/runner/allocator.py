"""A setting of glibc's allocator, for a job that makes and drops the same large arrays many times."""

import ctypes
import platform

M_TRIM_THRESHOLD = -1
M_MMAP_MAX = -4
NEVER = -1


def reuse_freed_memory() -> None:
    """By default each large array gets fresh pages. On a virtual machine, clearing those took a tenth of the time."""
    if platform.libc_ver()[0] == "glibc":
        library = ctypes.CDLL(None)
        library.mallopt(M_MMAP_MAX, 0)
        library.mallopt(M_TRIM_THRESHOLD, NEVER)
