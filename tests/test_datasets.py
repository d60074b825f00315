"""The data sets. Downloads go to a server on this machine, which serves a file made here."""

import errno
import hashlib
import os
import socket
import threading
import time
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pandas as pd
import pooch
import pytest
import rdata
from interpreters import loaded_by_import

from rocnreg import InputError, datasets
from rocnreg.datasets import _loaders

FRAME = pd.DataFrame(
    {
        "id": pd.array([1, 2, 3], dtype="Int32"),
        "bmi": [21.5, 30.25, 27.0],
        "gender": pd.Categorical(["Men", "Women", "Men"], categories=["Women", "Men"]),
    }
)


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_response(
            503 if len(self.server.requests) <= self.server.failures else self.server.status
        )
        self.send_header("Content-Length", str(len(self.server.body)))
        self.end_headers()
        self.wfile.write(self.server.body[: self.server.cut])

    def log_message(self, *args):
        """Keep the test output clean."""


@pytest.fixture
def content(tmp_path, monkeypatch):
    rdata.write_rda(tmp_path / "made.rda", {"endosyn": FRAME, "psa": FRAME.iloc[:2]})
    body = (tmp_path / "made.rda").read_bytes()
    checksums = dict.fromkeys(_loaders.CHECKSUMS, hashlib.sha256(body).hexdigest())
    monkeypatch.setattr(_loaders, "CHECKSUMS", checksums)
    return body


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.delenv("ROCNREG_DATA", raising=False)
    monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def server(content, cache, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.body, server.status, server.cut, server.requests = content, 200, None, []
        monkeypatch.setattr(_loaders, "ADDRESS", f"http://127.0.0.1:{server.server_port}/")
        server.failures = 0
        monkeypatch.setattr(time, "sleep", lambda seconds: None)  # between attempts
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


def test_simulated_set_has_plain_dtypes_and_sorted_levels():
    data = datasets.load_simulated()
    assert data.index.equals(pd.RangeIndex(len(data)))
    assert list(data.site.cat.categories) == ["east", "north", "west"]
    assert list(data.label.cat.categories) == ["case", "control"]
    assert (data.status.dtype, data.y_gaps.dtype) == (np.int64, np.float64)
    assert data.y_gaps.isna().any()
    assert ((data.label == "case") == (data.status == 1)).all()


def test_download_libraries_are_imported_on_first_use():
    assert {"pooch", "rdata", "rocnreg.datasets"} & loaded_by_import() == {"rocnreg.datasets"}


def test_download_gives_plain_dtypes_and_keeps_level_order(server):
    pd.testing.assert_frame_equal(
        datasets.load_endosyn().astype({"gender": object}),
        FRAME.astype({"id": np.int64, "gender": object}),
    )
    assert list(datasets.load_psa().gender.cat.categories) == ["Women", "Men"]
    assert server.requests == ["/endosyn.rda", "/psa.rda"]


def test_second_load_comes_from_the_cache(server):
    datasets.load_psa()
    assert len(datasets.load_psa()) == 2
    assert server.requests == ["/psa.rda"]


def test_damaged_cache_is_replaced(server, cache):
    datasets.load_psa()
    (cache / "psa.rda").write_bytes(b"damaged")
    assert len(datasets.load_psa()) == 2


def test_wrong_checksum_is_refused_and_not_cached(server, cache):
    server.body += b"!"
    with pytest.raises(OSError, match=r"psa\.rda has the wrong SHA-256"):
        datasets.load_psa()
    assert not list(cache.iterdir())


@pytest.mark.parametrize(("cut", "status"), [(40, 200), (None, 404)])
def test_failed_download_leaves_nothing_and_can_be_retried(server, cache, cut, status):
    server.cut, server.status = cut, status
    with pytest.raises(OSError, match=r"psa\.rda.*ROCNREG_DATA"):
        datasets.load_psa()
    assert not list(cache.iterdir())
    server.cut, server.status = None, 200
    assert len(datasets.load_psa()) == 2


def test_a_download_is_tried_three_times(server):
    server.failures = 5
    with pytest.raises(OSError, match=r"Could not download psa\.rda"):
        datasets.load_psa()
    assert len(server.requests) == 3
    assert len(datasets.load_psa()) == 2


def test_a_file_in_place_of_the_cache_folder_is_not_blamed_on_the_network(server, cache):
    cache.touch()
    with pytest.raises(OSError, match=r"cache folder .*Not a directory.*ROCNREG_DATA") as error:
        datasets.load_psa()
    assert str(cache) in str(error.value)
    assert not server.requests


@pytest.mark.parametrize("code", [errno.EACCES, errno.EROFS, errno.ENOSPC])
def test_nor_is_a_cache_folder_that_cannot_be_made(server, monkeypatch, code):
    def refuse(*arguments, **options):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(os, "makedirs", refuse)
    with pytest.raises(OSError, match=f"cache folder .*{os.strerror(code)}"):
        datasets.load_psa()


def test_offline_message_says_which_file_to_put_where(server, cache, monkeypatch):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        monkeypatch.setattr(_loaders, "ADDRESS", f"http://127.0.0.1:{deaf.getsockname()[1]}/")
        with pytest.raises(OSError, match=r"Could not download endosyn\.rda") as error:
            datasets.load_endosyn()
    assert str(cache) in str(error.value)
    assert "ROCNREG_DATA" in str(error.value)


def test_named_folder_is_checked_and_replaces_the_download(server, content, tmp_path, monkeypatch):
    monkeypatch.setenv("ROCNREG_DATA", str(tmp_path))
    with pytest.raises(FileNotFoundError, match=r"has no psa\.rda"):
        datasets.load_psa()
    (tmp_path / "psa.rda").write_bytes(content[:-1])
    for kind in InputError, OSError:
        with pytest.raises(kind, match="wrong SHA-256"):
            datasets.load_psa()
    (tmp_path / "psa.rda").write_bytes(content)
    assert len(datasets.load_psa()) == 2
    assert not server.requests
