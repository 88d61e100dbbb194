import os

import pytest

import surgeline as sl
from surgeline.files.text import read_text, write_atomically

TEXT = "flow (m³/h)\n20 °C\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_encoding_and_line_end_reads_alike(tmp_path, encoding, end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "a", 1000) == TEXT


def test_a_code_page_can_be_named(tmp_path):
    (tmp_path / "a").write_bytes("расход".encode("cp1251"))
    assert read_text(tmp_path / "a", 1000, "cp1251") == "расход"
    with pytest.raises(sl.Error, match="not a text encoding"):
        read_text(tmp_path / "a", 1000, "klingon")
    with pytest.raises(sl.Error, match="not valid utf-8"):
        read_text(tmp_path / "a", 1000, "utf-8")


@pytest.mark.parametrize(
    ("data", "cause"), [(b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "not a text file"), (b"1" * 101, "limit")]
)
def test_binary_and_oversized_files_are_refused(tmp_path, data, cause):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(sl.Error, match=cause):
        read_text(tmp_path / "a", 100)


def test_what_is_no_file_is_refused(tmp_path):
    for path, cause in [(tmp_path / "absent", "does not exist"), (tmp_path, "folder"), (3, "not the name")]:
        with pytest.raises(sl.Error, match=cause):
            read_text(path, 100)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(sl.Error, match="pipe"):
        read_text(tmp_path / "pipe", 100)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    target = tmp_path / "run.csv"
    with write_atomically(target) as temporary:
        assert temporary.suffix == ".csv"
        temporary.write_text("old")
    with pytest.raises(sl.Error, match="no space"), write_atomically(target) as temporary:
        temporary.write_text("half")
        raise OSError(28, "No space left on device")
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_writing_needs_a_folder_and_a_file_name(tmp_path):
    for path, cause in [(tmp_path / "absent" / "a.csv", "does not exist"), (tmp_path, "is a folder")]:
        with pytest.raises(sl.Error, match=cause), write_atomically(path):
            pass
