"""A `tunery serve` that lasts as long as its client."""

import json
import os
import re
import shutil
import subprocess
import tempfile
import weakref

from ._errors import UnavailableError

MISSING = (
    "No server is named, and `tunery` is not on PATH. Give connect() a server's URL, or set "
    "TUNERY_URL. To run one here, install Node 20.19 or later and Tunery's tarball, with "
    "`npm install --global tunery-*.tgz`, or put the bin folder of a built checkout on PATH."
)
STOP_SECONDS = 60


def _stop(process: "subprocess.Popen[bytes]", owner: int) -> None:
    # A forked child has a copy of this object, but the server is its parent's.
    if os.getpid() != owner:
        return
    process.terminate()
    try:
        process.communicate(timeout=STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()


class LocalServer:
    """Starts a server on a free port. If the home has one already, that one is used and left up."""

    def __init__(self, home: "str | os.PathLike[str] | None") -> None:
        program = shutil.which("tunery")
        if program is None:
            raise UnavailableError(MISSING)
        command = [program, "serve", "--json", "--port", "0"]
        if home is not None:
            command += ["--home", os.fspath(home)]
        with tempfile.TemporaryFile() as log:
            # In a session of its own, since Ctrl-C should stop a study and not the server.
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=log,
                start_new_session=True,
            )
            self.close = weakref.finalize(self, _stop, process, os.getpid())
            assert process.stdout is not None
            line = process.stdout.readline().decode()
            if '"url"' in line:
                self.url: str = json.loads(line)["url"]
                return
            self.close()
            log.seek(0)
            said = (log.read().decode(errors="replace") or line).strip()
        running = re.search(r"already served at (http\S+?)\.?(\s|$)", said)
        if running is None:
            raise UnavailableError(f"`tunery serve` did not start. {said}")
        self.url = running[1]
