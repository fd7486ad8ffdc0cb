"""A four-way min-heap of nodes in two plain arrays. Stale entries stay in; searches skip them."""

from tflp_geo.engine.arrays import Floats, Ints, inlined


@inlined
def push(keys: Floats, nodes: Ints, size: int, key: float, node: int) -> int:
    """Add an entry and return the new size."""
    at = size
    while at > 0:
        parent = (at - 1) >> 2
        if keys[parent] <= key:
            break
        keys[at], nodes[at] = keys[parent], nodes[parent]
        at = parent
    keys[at], nodes[at] = key, node
    return size + 1


@inlined
def pop(keys: Floats, nodes: Ints, size: int) -> int:
    """Remove entry 0 and return the new size. The arrays need three spare places."""
    size -= 1
    key, node = keys[size], nodes[size]
    # With infinities behind the end, the least of four children is found without a branch.
    keys[size] = keys[size + 1] = keys[size + 2] = keys[size + 3] = float("inf")
    at, child = 0, 1
    while child < size:
        left = child + (keys[child + 1] < keys[child])
        right = child + 2 + (keys[child + 3] < keys[child + 2])
        least = left + (right - left) * (keys[right] < keys[left])
        if keys[least] >= key:
            break
        keys[at], nodes[at] = keys[least], nodes[least]
        at, child = least, 4 * least + 1
    keys[at], nodes[at] = key, node
    return size
