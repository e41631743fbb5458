"""What it takes for a new file to stand in for an earlier one."""

import contextlib
import os
import re
import stat
from pathlib import Path

from mapper.core.errors import EprmapError

ACCESS_LIST = "system.posix_acl_access"


def mount_of(path: str) -> list[str]:
    """Linux's number for it. Device numbers would miss a mount from the same file system."""
    descriptor = os.open(path, os.O_PATH | os.O_NOFOLLOW)
    try:
        return re.findall(r"mnt_id:\s*(\d+)", Path(f"/proc/self/fdinfo/{descriptor}").read_text())
    finally:
        os.close(descriptor)


def check_removable(path: str) -> None:
    """Refuse now a file that could not be replaced or removed once the work is done."""
    folder = os.path.realpath(os.path.dirname(path))
    with contextlib.suppress(OSError):
        owner, around = os.lstat(path).st_uid, os.stat(folder)
        if around.st_mode & stat.S_ISVTX and os.geteuid() not in (0, owner, around.st_uid):
            cause = "it is another user's, in a sticky folder; choose another name"
        elif not os.access(folder, os.W_OK):
            cause = "its folder is read-only"
        elif hasattr(os, "O_PATH") and mount_of(path) != mount_of(folder):
            cause = "it is mounted by itself; mount its folder instead"
        else:
            return
        raise EprmapError(f"{path}: cannot be replaced: {cause}")


def inherit_access(descriptor: int, earlier: str) -> None:
    """The group and permissions of the earlier file, if there is one, as far as we may give them."""
    try:
        status = os.stat(earlier)
    except OSError:
        return
    with contextlib.suppress(OSError):
        os.chown(descriptor, -1, status.st_gid)
    with contextlib.suppress(OSError):
        os.chmod(descriptor, stat.S_IMODE(status.st_mode))
    with contextlib.suppress(OSError, AttributeError):
        os.setxattr(descriptor, ACCESS_LIST, os.getxattr(earlier, ACCESS_LIST))
