"""The workflows find eprmap's Python however it was installed, and say before the mapping if they cannot."""

import subprocess

import pytest
from workflow_checks import WORKFLOWS

LAUNCHERS = {
    "pipx": "#!{folder}/python -E\nimport sys\n",
    "a long path": "#!/bin/sh\n'''exec' \"{folder}/python\" \"$0\" \"$@\"\n' '''\n",
    "relocatable": "#!/bin/sh\n'''exec' \"$(dirname -- \"$0\")\"/'python' \"$0\" \"$@\"\n' '''\n",
    "a shim": '#!/bin/sh\nexec manager eprmap "$@"\n',
}


def run(folder, programs, *command):
    for name, text in programs.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    path = {"PATH": f"{folder}:/usr/bin:/bin"}
    return subprocess.run(
        [WORKFLOWS / "bin" / command[0], *command[1:]], env=path, capture_output=True, text=True
    )


@pytest.mark.parametrize(
    ("way", "expected"),
    [("pipx", "own|-E|"), ("a long path", "own|"), ("relocatable", "own|"), ("a shim", "first|")],
)
def test_the_python_is_eprmap_s_own(tmp_path, way, expected):
    programs = {
        "eprmap": LAUNCHERS[way].format(folder=tmp_path),
        "python": '#!/bin/sh\nprintf "%s|" own "$@"\n',
        "python3": '#!/bin/sh\nprintf "%s|" first "$@"\n',
    }
    assert run(tmp_path, programs, "eprmap_python", "a b", "c").stdout == f"{expected}a b|c|"


def test_a_python_without_eprmap_is_found_out(tmp_path):
    failing = "#!/bin/sh\necho Traceback >&2; echo No module named mapper >&2; exit 1\n"
    result = run(tmp_path, {"eprmap": LAUNCHERS["a shim"], "multiqc": "", "python3": failing}, "check_tools")
    (line,) = result.stderr.splitlines()
    assert result.returncode == 1
    assert "could not be merged (No module named mapper)" in line
