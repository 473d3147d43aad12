"""Keeps `fork` from copying the compiler's and LLVM's locks while another thread holds them."""

import os
from threading import RLock

from llvmlite.binding import ffi

compiling = RLock()

# Code is unloaded under llvmlite's lock alone. A fork takes these in reverse, the order that compiling takes them in.
for _lock in (ffi.lib._lock._lock, compiling):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)
