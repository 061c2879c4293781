"""Where the bytes of a writer go, and what is left when it is cut off."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import algorithms as al
import poisson as ps
from poisson.internal.files import replacing

F = ps.parse("1 + e cos M + O(e^2)")
WRITERS = {
    "text": F.save,
    "binary": lambda path: ps.save({"f": F}, path, format="binary"),
    "table": lambda path: F.save(path, format="csv"),
    "ephemeris": al.ChebyshevEphemeris([0, 4], [[[1], [2]]], ["x"]).save,
}


@pytest.fixture(params=["unnamed", "named"])
def drafts(request, monkeypatch):
    """Not every file system has files without a name."""
    if request.param == "named":
        monkeypatch.delattr(os, "O_TMPFILE", raising=False)
    return request.param


def bytes_of(write, folder):
    write(folder / "plain")
    return (folder / "plain").read_bytes()


@pytest.mark.parametrize("mode", ["ab", "wb"])
@pytest.mark.parametrize("writer", WRITERS)
def test_a_descriptor_is_written_where_it_stands(tmp_path, writer, mode):
    write = WRITERS[writer]
    with open(tmp_path / "job.log", mode, buffering=0) as log:
        (tmp_path / "folder").symlink_to("/dev/fd")
        (tmp_path / "link").symlink_to(f"folder/{log.fileno()}")
        log.write(b"earlier\n")
        write(f"/dev/fd/{log.fileno()}")
        write(tmp_path / "link")
        log.write(b"later\n")
    expected = b"earlier\n" + 2 * bytes_of(write, tmp_path) + b"later\n"
    assert (tmp_path / "job.log").read_bytes() == expected


def test_standard_output_keeps_its_order(tmp_path):
    script = (
        "import sys, poisson as ps; f = ps.parse('1 + e cos M + O(e^2)'); print('before'); "
        "f.save('/dev/stdout'); print('between', end='', file=sys.stderr); f.save('/dev/stderr')"
    )
    with open(tmp_path / "job.log", "ab") as log:
        subprocess.run([sys.executable, "-c", script], stdout=log, stderr=log, check=True)
    saved = bytes_of(F.save, tmp_path)
    assert (tmp_path / "job.log").read_bytes() == b"before\n" + saved + b"between" + saved


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc")
def test_the_descriptor_of_another_process_is_appended_to(tmp_path):
    (tmp_path / "job.log").write_bytes(b"earlier\n")
    with (
        open(tmp_path / "job.log", "ab") as log,
        subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=log) as child,
    ):
        F.save(f"/proc/{child.pid}/fd/1")
    assert (tmp_path / "job.log").read_bytes() == b"earlier\n" + bytes_of(F.save, tmp_path)


def test_a_descriptor_that_is_open_for_reading_is_refused(tmp_path):
    (path := tmp_path / "input").write_text("earlier work")
    with path.open() as file, pytest.raises(ps.PoissonError, match="cannot write /dev/fd/"):
        F.save(f"/dev/fd/{file.fileno()}")
    assert path.read_text() == "earlier work"


@pytest.mark.parametrize("writer", WRITERS)
def test_a_named_pipe_stays_a_pipe(tmp_path, writer):
    os.mkfifo(pipe := tmp_path / "pipe")
    with ThreadPoolExecutor() as pool:
        read = pool.submit(pipe.read_bytes)
        WRITERS[writer](pipe)
    assert read.result() == bytes_of(WRITERS[writer], tmp_path) and pipe.is_fifo()


def test_a_full_pipe_that_does_not_block_is_waited_for():
    text, (source, sink) = "0123456789" * 100_000, os.pipe()
    os.set_blocking(sink, False)
    with open(source) as reader, ThreadPoolExecutor() as pool:
        read = pool.submit(reader.read)
        with open(sink, "wb"), replacing(f"/dev/fd/{sink}") as stream:
            stream.write(text)
        assert read.result() == text


def test_links_stay_links(tmp_path):
    (tmp_path / "ahead").symlink_to("not yet there")
    F.save(tmp_path / "ahead")
    assert ps.load(tmp_path / "not yet there") == F
    (tmp_path / "loop").symlink_to("loop")
    with pytest.raises(ps.PoissonError, match="symbolic links"):
        F.save(tmp_path / "loop")
    assert (tmp_path / "ahead").is_symlink() and (tmp_path / "loop").is_symlink()


def test_in_the_library_a_dash_is_a_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    F.save("-")
    assert ps.load("-") == F


def access(status):
    return status.st_mode, status.st_uid, status.st_gid


@pytest.mark.parametrize("mode", [0o600, 0o664, 0o750])
def test_the_draft_has_the_old_mode_and_owner_from_the_start(tmp_path, drafts, mode):
    (path := tmp_path / "private").touch()
    path.chmod(mode)
    if os.geteuid() == 0:
        os.chown(path, 1234, 5678)
    before = access(path.stat())
    with replacing(path) as stream:
        assert access(os.fstat(stream.fileno())) == before
        stream.write("new")
    assert access(path.stat()) == before and path.read_text() == "new"
    assert list(tmp_path.iterdir()) == [path]


def test_a_new_file_has_the_usual_mode(tmp_path, drafts):
    (tmp_path / "usual").touch()
    F.save(tmp_path / "new")
    assert access((tmp_path / "new").stat()) == access((tmp_path / "usual").stat())


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a file to a foreign group")
def test_a_group_that_cannot_be_kept_hands_on_no_rights(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError

    (path := tmp_path / "shared").touch()
    path.chmod(0o664)
    os.chown(path, -1, 5678)
    monkeypatch.setattr(os, "fchown", refuse)
    F.save(path)
    assert path.stat().st_mode & 0o777 == 0o644


ENDED = """
import os, signal, sys
from poisson.internal.files import replacing
path, number, drafts = sys.argv[1], int(sys.argv[2]), sys.argv[3]
if number != signal.SIGKILL:
    signal.signal(number, signal.SIG_DFL)  # under nohup it would be ignored
if drafts == "named":
    vars(os).pop("O_TMPFILE", None)
with replacing(path) as outer, replacing(path + "2") as inner:
    outer.write("x" * 100_000)
    signal.raise_signal(number)
"""


def has_unnamed_files(folder):
    try:
        os.close(os.open(folder, os.O_WRONLY | os.O_TMPFILE))
    except (AttributeError, OSError):
        return False
    return True


@pytest.mark.parametrize(
    ("number", "kind"),
    [(signal.SIGTERM, "named"), (signal.SIGHUP, "named"), (signal.SIGKILL, "unnamed")],
)
def test_a_process_that_is_ended_leaves_no_draft(tmp_path, number, kind):
    if kind == "unnamed" and not has_unnamed_files(tmp_path):
        pytest.skip("the file system has no files without a name")
    (path := tmp_path / "work").write_text("earlier work")
    ended = subprocess.run([sys.executable, "-c", ENDED, path, str(int(number)), kind], timeout=120)
    assert ended.returncode == -number
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier work"


def test_a_program_keeps_its_own_handlers(tmp_path, drafts):
    seen, hangup = [], signal.getsignal(signal.SIGHUP)
    usual = signal.signal(signal.SIGTERM, lambda number, _: seen.append(number))
    try:
        with replacing(tmp_path / "work") as stream:
            signal.raise_signal(signal.SIGTERM)
            stream.write("whole")
    finally:
        signal.signal(signal.SIGTERM, usual)
    assert seen == [signal.SIGTERM] and (tmp_path / "work").read_text() == "whole"
    assert signal.getsignal(signal.SIGHUP) == hangup


def test_any_thread_may_write(tmp_path, drafts):
    writer = threading.Thread(target=F.save, args=[tmp_path / "work"])
    writer.start()
    writer.join()
    assert ps.load(tmp_path / "work") == F
