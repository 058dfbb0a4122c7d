"""The back end for large sparse stages, on HiGHS. It is also the kernel's fallback."""
