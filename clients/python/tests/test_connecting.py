import os
import socket
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import urllib3

import tunery


@pytest.fixture
def lossy():
    """Passes each request on, but drops the first answer to every POST."""
    seen = set()

    class Proxy(BaseHTTPRequestHandler):
        def do_GET(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            headers = {name: value for name, value in self.headers.items() if name != "Host"}
            url = os.environ["TUNERY_URL"] + self.path
            answer = urllib3.request(self.command, url, body=body, headers=headers, timeout=170)
            if self.command == "POST" and (self.path, body) not in seen:
                seen.add((self.path, body))
                return
            self.send_response(answer.status)
            self.end_headers()
            self.wfile.write(answer.data)

        do_POST = do_GET

    with ThreadingHTTPServer(("127.0.0.1", 0), Proxy) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield tunery.connect(f"http://127.0.0.1:{server.server_port}")
        server.shutdown()


def listed(t, path):
    return t._http.json("GET", f"/api/v1/{path}")


def test_a_lost_answer_repeats_nothing(t, lossy, orders):
    lossy.tune(orders, algorithm="ease", trials=1, study="lossy", register="lossy")
    assert listed(t, "studies/lossy")["epoch"] == 1
    assert t.model("lossy").version == "1"

    jobs = len(listed(t, "jobs")["jobs"])
    assert len(lossy.mine("itemsets", orders, max_length=1)) == 40
    assert len(listed(t, "jobs")["jobs"]) == jobs + 1

    study = lossy.study("lossy objective")
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), 2)
    with pytest.raises(tunery.UnavailableError):
        study.enqueue_trial({"x": 0.5})
    assert study.trials_dataframe()["state"].tolist() == ["complete", "complete", "waiting"]


def test_with_no_server_named_one_is_started_for_the_block(monkeypatch, tmp_path):
    monkeypatch.delenv("TUNERY_URL")
    monkeypatch.delenv("TUNERY_TOKEN")
    monkeypatch.setenv("TUNERY_HOME", str(tmp_path))
    with tunery.connect() as first:
        with tunery.connect() as second:
            assert second.url == first.url
        assert first.study("local").trials == []
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", int(first.url.rpartition(":")[2])))


def test_without_the_command_the_error_says_how_to_get_it(monkeypatch):
    monkeypatch.delenv("TUNERY_URL")
    monkeypatch.setenv("PATH", "")
    with pytest.raises(tunery.UnavailableError, match="TUNERY_URL.*npm install"):
        tunery.connect()


def test_a_wrong_address_is_named_without_its_password():
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(tunery.UnavailableError, match=f"reach http://{address}") as raised:
            tunery.connect(f"http://me:secret@{address}").study("a")
    assert "secret" not in str(raised.value)
    with pytest.raises(tunery.InputError):
        tunery.connect("localhost:5000")


def test_a_token_is_needed(t):
    with pytest.raises(tunery.DeniedError):
        tunery.connect(t.url, token="wrong").study("a")
