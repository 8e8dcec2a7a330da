import os

from ccepflow.core.fingerprints import InputFingerprints
from ccepflow.results.tidy import delete_own


def test_content_counts_and_the_date_only_where_a_file_is_too_large_to_read(tmp_path):
    known, small, large = InputFingerprints(tmp_path / "cache"), tmp_path / "small", tmp_path / "large"
    small.write_bytes(b"ab")
    with large.open("wb") as file:
        file.truncate(10**10)
    before = known.of(small), known.of(large)
    for path in (small, large):
        os.utime(path, (5, 5))
    assert (known.of(small) == before[0], known.of(large) == before[1]) == (True, False)
    before = known.of(small), known.of(large)
    for path in (small, large):
        with path.open("r+b") as file:
            file.write(b"x")
        os.utime(path, (5, 5))
    assert (known.of(small) == before[0], known.of(large) == before[1]) == (False, False)


def test_a_record_is_never_followed_out_of_its_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "link").symlink_to(tmp_path)
    (theirs := tmp_path / "theirs").touch()
    deleted, _ = delete_own(tmp_path / "out", dict.fromkeys([str(theirs), "../theirs", "link/theirs"], ""))
    assert (deleted, theirs.exists()) == ([], True)
