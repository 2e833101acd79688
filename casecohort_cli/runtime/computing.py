"""How a process is set up for many small fits."""

from contextlib import AbstractContextManager

from threadpoolctl import threadpool_limits

# Just under the largest block from which glibc's allocator will learn.
_LARGE_BLOCK = 31 * 2**20


def one_thread() -> AbstractContextManager[object]:
    """For linear algebra, whose last digits would otherwise depend on the machine's cores.

    It holds from the call, and until the end of a `with` block if there is one.
    """
    limits: AbstractContextManager[object] = threadpool_limits(1)
    return limits


def reuse_memory() -> None:
    """Have the allocator keep the arrays that a fit frees, for the next fit.

    glibc hands free memory back to the system beyond twice the largest block that it has seen
    freed, and fetching it again took a quarter of a scan's time. This block is never touched, so
    it costs nothing, and other allocators ignore it.
    """
    bytes(_LARGE_BLOCK)
