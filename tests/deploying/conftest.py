"""A PostgreSQL server and a webhook's receiver, both on loopback."""

import json
import os
import shutil
import subprocess
import tempfile
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tests.flows.conftest import free_port


@pytest.fixture(scope="module")
def postgres(postgres_programs):
    """The port of a new PostgreSQL server, with a user and an empty database both named ``mlflow``."""
    port = free_port()
    # PostgreSQL refuses to run as root, and no other user may enter the folders that pytest makes.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)

        def run(program, *arguments):
            line = [postgres_programs / program, *map(str, arguments)]
            subprocess.run(line, user=user, cwd=folder, check=True, timeout=120)

        run("initdb", "-D", "data", "-U", "mlflow", "--auth=trust", "--no-sync", "--no-locale", "-E", "UTF8")
        options = f"-h 127.0.0.1 -p {port} -c unix_socket_directories= -c fsync=off"
        run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", options)
        try:
            run("createdb", "-h", "127.0.0.1", "-p", port, "-U", "mlflow", "mlflow")
            yield port
        finally:
            run("pg_ctl", "stop", "-D", "data", "-m", "immediate")


@pytest.fixture(scope="module")
def webhook():
    """A server at ``url`` that keeps the path, content type and JSON of each POST in ``calls``."""

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            server.calls.append((self.path, self.headers["Content-Type"], body))
            self.send_response(204)
            self.end_headers()

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.calls, server.url = [], f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()
