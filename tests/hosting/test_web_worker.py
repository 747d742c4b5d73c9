"""The web server's threads stay with a busy client, and still serve every other."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection

from tests.processes import ROOT, get
from tests.servers import free_port, wait_for


def echo(environ, start_response):
    path = environ["PATH_INFO"].encode()
    start_response("200 OK", [("Content-Length", str(len(path)))])
    return [path]


def test_a_client_that_never_pauses_does_not_keep_the_only_thread():
    bind, busy, served = f"127.0.0.1:{free_port()}", threading.Event(), threading.Event()
    worker = "--worker-class=ccvportal.hosting.web_worker.LingeringWorker"
    options = [f"--bind={bind}", worker, "--threads=1", "--no-control-socket", f"{__name__}:echo"]

    def without_pause():
        with closing(HTTPConnection(bind, timeout=60)) as client:
            number = 0
            while not served.is_set():
                client.request("GET", f"/{(number := number + 1)}")
                assert client.getresponse().read() == f"/{number}".encode()
                if number == 20:
                    busy.set()

    with subprocess.Popen([sys.executable, "-m", "gunicorn", *options], cwd=ROOT) as server:
        try:
            wait_for(lambda: get(f"http://{bind}/"), "gunicorn", 60)
            with ThreadPoolExecutor(1) as pool:
                feed = pool.submit(without_pause)
                wait_for(lambda: busy.is_set() or feed.done(), "the feed")
                answer = get(f"http://{bind}/other")
                served.set()
            assert (answer.text, feed.exception()) == ("/other", None)
        finally:
            server.terminate()
