import os
from pathlib import Path

from equiroute.problems.files import write_whole


def test_a_link_is_written_through():
    Path("link").symlink_to("target")
    write_whole(Path("link"), "text")
    assert Path("link").is_symlink()
    assert Path("target").read_text() == "text"
    assert sorted(os.listdir()) == ["link", "target"]


def test_a_pipe_is_not_replaced():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    write_whole(Path("pipe"), "text")
    assert os.read(reader, 10) == b"text"
    os.close(reader)
