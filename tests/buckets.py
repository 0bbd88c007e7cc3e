"""A real S3 server on the loopback address, and a front for it that is sometimes too busy."""

import http.client
import os
import subprocess
import sys
import threading
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import boto3
import pytest

from cluster import free_port, is_listening, until

BUCKET = "actuarial"
_OF_ONE_HOP = ("expect", "transfer-encoding")


@contextmanager
def s3_server():
    """Its client. Meanwhile the environment names that server, and no other."""
    endpoint = f"http://127.0.0.1:{(port := free_port())}"
    command = [sys.executable, "-m", "moto.server", "--host", "127.0.0.1", "--port", str(port)]
    settings = {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": "dummy-id",
        "AWS_SECRET_ACCESS_KEY": "dummy-secret",
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("AWS_")]:
            patch.delenv(name)
        for name, value in settings.items():
            patch.setenv(name, value)
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as s3:
            try:
                until(lambda: is_listening(port))
                with closing(boto3.Session().client("s3", endpoint_url=endpoint)) as client:
                    client.create_bucket(Bucket=BUCKET)
                    yield client
            finally:
                s3.kill()


@contextmanager
def busy_front(is_refused):
    """Settings for a front that asks `is_refused(method, path, bytes)` of each request.

    That gives True for 503 SlowDown, or another status with its code. A copy's method is COPY.
    """
    behind = os.environ["AWS_ENDPOINT_URL"].removeprefix("http://")

    class Front(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True  # or each answer's body would wait 40 ms

        def relay(self):
            body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            if self.headers.get("Transfer-Encoding") == "chunked":
                while size := int(self.rfile.readline(), 16):
                    body += self.rfile.read(size + 2)[:-2]
                self.rfile.readline()
            first, last = self.headers.get("Range", "bytes=0-0")[6:].split("-")
            method = "COPY" if "x-amz-copy-source" in self.headers else self.command
            if refusal := is_refused(method, self.path, int(last) - int(first) + 1):
                status, code = (503, "SlowDown") if refusal is True else refusal
                data = f"<Error><Code>{code}</Code><Message>Not now.</Message></Error>".encode()
                headers = [("Content-Length", len(data))]
            else:
                with closing(http.client.HTTPConnection(behind)) as server:
                    sent = {k: v for k, v in self.headers.items() if k.lower() not in _OF_ONE_HOP}
                    server.request(self.command, self.path, body, sent)
                    answer = server.getresponse()
                    status, headers, data = answer.status, answer.getheaders(), answer.read()
            self.send_response_only(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(b"" if self.command == "HEAD" else data)

        do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = relay

    with ThreadingHTTPServer(("127.0.0.1", 0), Front) as front:
        front.socket.listen(128)  # for a client that connects many times at once
        threading.Thread(target=front.serve_forever, daemon=True).start()
        try:
            yield os.environ | {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{front.server_port}"}
        finally:
            front.shutdown()
