import random
import threading
import time

import pytest

from mapper.pipeline.ordering import CancelledError, OrderedWriter


def test_blocks_come_out_in_order_and_few_are_held():
    written, held = [], []
    thread_count, limit, block_size = 5, 100, 10
    chunks = iter(range(300))

    def write(block):
        written.append(block)
        held.append(writer.held)
        time.sleep(0)

    def blocks_of(chunk):
        return [b"%05d%05d" % (chunk, part) for part in range(random.Random(chunk).choice([0, 1, 2, 60]))]

    def work():
        for chunk in chunks:
            for block in [*blocks_of(chunk), None]:
                writer.put(chunk, block)

    writer = OrderedWriter(write, limit)
    threads = [threading.Thread(target=work, daemon=True) for _ in range(thread_count)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(60)
    assert written == [block for chunk in range(300) for block in blocks_of(chunk)]
    assert limit < max(held) <= limit + thread_count * block_size


def test_a_failure_waits_for_earlier_chunks_and_cancels_later_ones():
    written = []
    writer = OrderedWriter(written.append, 100)
    writer.put(1, b"part of a failed chunk")
    writer.fail(1, error := ValueError())
    assert writer.first_failure() is None
    with pytest.raises(CancelledError):
        writer.put(2, b"later")
    writer.put(0, b"earlier")
    writer.put(0, None)
    assert (written, writer.first_failure()) == ([b"earlier"], error)
