"""Our bigWig files, as pyBigWig reads them."""

import struct
import zlib

import numpy as np
import pytest

from mapper.core.destination import open_file
from mapper.tools.mappability import bigwig, trees

pyBigWig = pytest.importorskip("pyBigWig")  # it has no wheel for some platforms


def write(path, contigs, threads=1):
    names, items = list(contigs), list(contigs.items())
    with open_file(str(path)) as file:
        bigwig.write_bigwig(
            file, names, [len(contigs[name]) for name in names], [items[:1], items[1:]], threads
        )
        file.commit()
    return path.read_bytes()


def values_of(counts):
    return np.divide(1, counts, out=np.full(len(counts), np.nan), where=counts > 0)


@pytest.fixture
def contigs(monkeypatch):
    """With trees of several levels, and contigs of several batches."""
    monkeypatch.setattr(trees, "NODE_ITEMS", 3)
    monkeypatch.setattr(bigwig, "POSITIONS_PER_BATCH", 8 * bigwig.FINEST_ZOOM)
    generator = np.random.default_rng(1)
    runs = {f"c{99 - size}": (size, 30) for size in range(1, 30)} | {"dense": (9000, 3), "Long": (40, 5000)}
    made = {
        name: np.repeat(generator.integers(0, 4, count, np.uint32), generator.integers(1, longest, count))
        for name, (count, longest) in runs.items()
    }
    return made | {"blank": np.zeros(20_000, np.uint32)}


def test_values_contigs_and_totals(contigs, tmp_path):
    assert write(tmp_path / "a.bw", contigs) == write(tmp_path / "b.bw", contigs, threads=3)
    with pyBigWig.open(str(tmp_path / "a.bw")) as track:
        assert list(track.chroms().items()) == [(name, len(counts)) for name, counts in contigs.items()]
        for name, counts in contigs.items():
            for start in (0, len(counts) // 2):
                np.testing.assert_allclose(
                    track.values(name, start, len(counts)), values_of(counts[start:]), 1e-6
                )
        everything = values_of(np.concatenate(list(contigs.values())))
        assert track.header()["nBasesCovered"] == np.isfinite(everything).sum()
        assert track.header()["sumData"] == pytest.approx(np.nansum(everything), abs=1)
        means = track.stats("Long", 0, 1 << 16, nBins=4)  # from a zoom level
        assert means == pytest.approx(np.nanmean(values_of(contigs["Long"][: 1 << 16]).reshape(4, -1), 1))


def test_every_zoom_record_sums_up_its_stretch(contigs, tmp_path):
    data, values = write(tmp_path / "a.bw", contigs), list(map(values_of, contigs.values()))
    (levels,) = struct.unpack_from("<H", data, 6)
    assert levels == 4
    for width, _, first, stop in struct.iter_unpack("<IIQQ", data[64 : 64 + 24 * levels]):
        total = 0
        for contig, start, end, *found in struct.iter_unpack(
            "<4I4f", zlib.decompress(data[first + 4 : stop])
        ):
            some = values[contig][start:end][np.isfinite(values[contig][start:end])]
            assert found == pytest.approx([len(some), some.min(), some.max(), some.sum(), some @ some], 1e-5)
            assert end - start <= width
            total += len(some)
        assert total == sum(np.isfinite(each).sum() for each in values)


def test_a_contig_is_found_by_descending_its_tree(contigs, tmp_path):
    """As UCSC's tools and IGV do. pyBigWig reads all leaves, and would not notice keys out of order."""
    data = write(tmp_path / "a.bw", contigs)
    (tree,) = struct.unpack_from("<Q", data, 8)
    (width,) = struct.unpack_from("<I", data, tree + 8)
    for number, (name, counts) in enumerate(contigs.items()):
        value, is_leaf = tree + 32, False
        while not is_leaf:
            is_leaf, count = struct.unpack_from("<?xH", data, value)
            items = struct.iter_unpack(f"<{width}sQ", data[value + 4 :][: count * (width + 8)])
            value = [value for key, value in items if key <= name.encode().ljust(width, b"\0")][-1]
        assert divmod(value, 1 << 32) == (len(counts), number)
