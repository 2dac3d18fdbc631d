"""The memory that is available, and how it is printed."""

import os

import pytest

from voxmech._process.memory import _cgroup_headroom, available_memory, format_bytes


def test_within_the_machine():
    assert 0 < available_memory() <= os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")


@pytest.mark.parametrize(
    ("entry", "folder", "limit", "use", "prefix"),
    [
        ("0::/job/step", "job", "max", "current", ""),
        ("4:memory:/job/step", "memory/job", "limit_in_bytes", "usage_in_bytes", "total_"),
    ],
)
def test_limit_of_a_parent_group_without_its_page_cache(
    tmp_path, entry, folder, limit, use, prefix
):
    (tmp_path / "cgroup").write_text(entry + "\n")
    (tmp_path / folder).mkdir(parents=True)
    stat = f"anon 250\n{prefix}active_file 100\n{prefix}inactive_file 50\n"
    for name, text in (limit, "1000\n"), (use, "400\n"), ("stat", stat):
        (tmp_path / folder / f"memory.{name}").write_text(text)
    assert list(_cgroup_headroom(tmp_path / "cgroup", tmp_path)) == [750]


def test_format():
    assert [format_bytes(n) for n in (12, 1536, 3 << 30)] == ["12 B", "1.5 KiB", "3.0 GiB"]
