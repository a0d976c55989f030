# NumPy's SeedSequence, which NumPy keeps the same between releases. Its own takes a tenth of the time of a small box.
import numpy as np

from libc.stdint cimport uint32_t, uint64_t

cdef enum:
    POOL = 4


cdef inline uint32_t hashed(uint32_t value, uint32_t* key, uint32_t step) noexcept:
    value ^= key[0]
    key[0] *= step
    value *= key[0]
    return value ^ value >> 16


def state_from(bytes entropy, Py_ssize_t count):
    """`SeedSequence(int.from_bytes(entropy, "little")).generate_state(count, np.uint64)`."""
    entropy = entropy.rstrip(b"\0")
    cdef Py_ssize_t source, k, words = max((len(entropy) + 3) // 4, POOL)
    entropy = entropy.ljust(4 * words, b"\0")
    cdef const unsigned char* data = entropy
    cdef uint32_t pool[POOL]
    cdef uint32_t word, mixed, key = 0x43b0d7e5u
    for k in range(POOL):
        pool[k] = hashed(word_at(data + 4 * k), &key, 0x931e8875u)
    for source in range(words):
        word = pool[source] if source < POOL else word_at(data + 4 * source)
        for k in range(POOL):
            if k != source:
                mixed = 0xca01f9ddu * pool[k] - 0x4973f715u * hashed(word, &key, 0x931e8875u)
                pool[k] = mixed ^ mixed >> 16
    result = np.empty(count, np.uint64)
    cdef uint64_t[::1] state = result
    key = 0x8b51f9ddu
    for k in range(count):
        state[k] = hashed(pool[2 * k % POOL], &key, 0x58f38dedu)
        state[k] |= <uint64_t>hashed(pool[(2 * k + 1) % POOL], &key, 0x58f38dedu) << 32
    return result


cdef inline uint32_t word_at(const unsigned char* data) noexcept:
    return data[0] | data[1] << 8 | data[2] << 16 | <uint32_t>data[3] << 24
