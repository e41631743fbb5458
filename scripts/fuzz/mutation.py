"""Damage to files, and where the case at hand is kept."""

import random
from collections.abc import Iterator
from pathlib import Path

CASE = Path("fuzz-case")
MATES = Path("fuzz-mates")
TOKENS = [
    *(bytes([byte]) for byte in b"\n\r\t @+>:,./_12-eE!~h;\0\x7f\xff"),
    *b"\r\n|\n\n|\n+\n|\n@|\xef\xbb\xbf|/1|/2| RX:Z:| XI:i:|\tXB:B:c,|\tXF:f:1e| XH:H:|99999999999".split(
        b"|"
    ),
]

Trials = Iterator[str]  # the outcome of each


def write(path: Path, content: bytes) -> None:
    path.unlink(missing_ok=True)  # ext4 would flush a file that is overwritten, which is slow
    path.write_bytes(content)


def mutate(generator: random.Random, content: bytes) -> bytes:
    data = bytearray(content)
    for _ in range(generator.choice([0, 1, 1, 1, 2, 3, 10])):
        start = generator.randint(0, len(data))
        stop = start + generator.choice([0, 0, 1, 1, 2, 20, len(data)])
        source = generator.randint(0, len(data))
        token = generator.choice(TOKENS)
        copied = bytes(data[source : source + generator.randint(1, 80)])
        run = token * generator.choice([15, 33, 255, 10_001])
        data[start:stop] = generator.choice([b"", token, token, generator.randbytes(1), copied, run])
    return bytes(data)
