"""A binary heap for kernels, with the least key on top. The caller keeps its size."""

import numpy as np

from equiroute.operators.jit import Records, inlined, record_type

ENTRY = record_type(key=np.float64, item=np.int64)


@inlined
def push(heap: Records, size: int, key: float, item: int) -> None:
    hole = size
    while hole > 0 and heap[(hole - 1) >> 1].key > key:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole].key, heap[hole].item = key, item


@inlined
def replace_top(heap: Records, size: int, key: float, item: int) -> None:
    hole = 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size and heap[child + 1].key < heap[child].key:
            child += 1
        if heap[child].key >= key:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole].key, heap[hole].item = key, item


@inlined
def pop(heap: Records, size: int) -> int:
    item = heap[0].item
    replace_top(heap, size - 1, heap[size - 1].key, heap[size - 1].item)
    return item
