"""An output takes over the access of the file that it replaces, or is refused before any work."""

import os
import shutil
import struct
import subprocess

import pytest
from command import ENVIRONMENT, EPRMAP

from mapper.core.errors import EprmapError

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can make files of other users")

STRANGER, USER = 1234, 1235


def test_a_file_and_its_index_keep_their_group(align, tmp_path):
    files = [tmp_path / "out.bam", tmp_path / "out.bam.bai"]
    for file in files:
        file.touch(0o640)
        os.chown(file, -1, STRANGER)
    align("out.bam", sort=True)
    assert [(file.stat().st_gid, file.stat().st_mode & 0o777) for file in files] == 2 * [(STRANGER, 0o640)]


def test_a_file_keeps_its_access_list(align, tmp_path):
    entries = [(0x01, 6, -1), (0x02, 4, STRANGER), (0x04, 0, -1), (0x10, 4, -1), (0x20, 0, -1)]
    access = struct.pack("<I", 2) + b"".join(struct.pack("<HHi", *entry) for entry in entries)
    (tmp_path / "out.sam").touch()
    try:
        os.setxattr(tmp_path / "out.sam", "system.posix_acl_access", access)
    except (OSError, AttributeError):
        pytest.skip("no access lists here")
    assert os.getxattr(align(), "system.posix_acl_access") == access


@pytest.mark.parametrize("name", ["out.bam", "out.bai"])
def test_another_users_file_in_a_sticky_folder(align, tmp_path, monkeypatch, name):
    tmp_path.chmod(0o1777)
    (tmp_path / name).touch()
    os.chown(tmp_path / name, STRANGER, -1)
    monkeypatch.setattr(os, "geteuid", lambda: USER)
    with pytest.raises(EprmapError, match=f"{name}: cannot be replaced: it is another user's"):
        align("out.bam", reads=tmp_path / "never opened.fq")
    os.chown(tmp_path / name, USER, -1)
    assert align("out.bam").stat().st_size


@pytest.mark.parametrize("command", ["align", "index"])
def test_a_file_that_is_mounted_by_itself(sample, tmp_path, command):
    if not shutil.which("unshare") or subprocess.call(["unshare", "--mount", "true"]):
        pytest.skip("no mount namespaces here")
    for name in ("outside", "out"):
        (tmp_path / name).touch()
    mounting = ["unshare", "--mount", "sh", "-c", 'mount --bind outside out && exec "$@"', "sh"]
    inputs = [sample.index, sample.reads] if command == "align" else [sample.fasta]
    arguments = [*mounting, *EPRMAP, command, *inputs, "-o", "out"]
    result = subprocess.run(arguments, cwd=tmp_path, env=ENVIRONMENT, capture_output=True, text=True)
    assert result.returncode == 1 and "out: cannot be replaced: it is mounted by itself" in result.stderr
