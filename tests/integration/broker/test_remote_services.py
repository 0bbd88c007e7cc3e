"""TLS and S3, each against a real server on the loopback address."""

import asyncio
import json
import os
import signal
import ssl
import subprocess
import threading
from contextlib import suppress

import pytest

from buckets import s3_server
from cluster import QUOTED_PASSWORD, assert_same_results, free_port, part, until

INPUTS = {"portfolio": "portfolio.parquet", "basis": "basis.toml"}


@pytest.fixture
def tls(cluster, tmp_path):
    """The port of a TLS front for the broker, which is built without it, and its certificate."""
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    request = "openssl req -x509 -newkey rsa:2048 -nodes -days 2 -subj /CN=broker"
    request += " -addext subjectAltName=IP:127.0.0.1"
    files = ["-keyout", key, "-out", certificate]
    subprocess.run([*request.split(), *files], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    port, listening, over = free_port(), threading.Event(), threading.Event()

    async def copy(reader, writer):
        try:
            with suppress(OSError):
                while data := await reader.read(65536):
                    writer.write(data)
        finally:
            writer.transport.abort()

    async def relay(reader, writer):
        with suppress(asyncio.CancelledError):
            inner = await asyncio.open_connection("127.0.0.1", cluster.broker.port)
            await asyncio.gather(copy(reader, inner[1]), copy(inner[0], writer))

    async def serve():
        server = await asyncio.start_server(relay, "127.0.0.1", port, ssl=context)
        listening.set()
        await asyncio.to_thread(over.wait)
        server.close()

    thread = threading.Thread(target=asyncio.run, args=[serve()])
    thread.start()
    assert listening.wait(30)
    yield port, certificate
    cluster.stop_commands()
    over.set()
    thread.join()


@pytest.fixture
def s3(cluster):
    with s3_server() as client:
        cluster.environment = os.environ | {"VITALICIA_BROKER": cluster.broker.url}
        yield client


def test_a_run_goes_over_tls_and_an_unknown_certificate_is_refused(cluster, tls, calm):
    port, certificate = tls
    unchecked = f"rediss://:{QUOTED_PASSWORD}@127.0.0.1:{port}/1"
    url = f"{unchecked}?ssl_ca_certs={certificate}"
    cluster.worker("--broker", url)
    cluster.command("run", *cluster.arguments("run"), "--broker", url, expect=3)
    assert_same_results(cluster.root / "run", calm)
    assert QUOTED_PASSWORD not in (cluster.root / "run" / "manifest.json").read_text()

    for wrong in (unchecked, url.replace("127.0.0.1", "localhost")):
        refusal = cluster.command("status", "--broker", wrong, expect=1).stderr
        assert "certificate verify failed" in refusal
    wary = cluster.start("worker", "--broker", unchecked)
    [waiting] = until(lambda: cluster.logged("waiting for the broker", pid=wary.pid))
    assert "certificate verify failed" in waiting["reason"]


def test_portfolio_basis_and_run_folder_may_be_on_s3(cluster, s3, calm, book, tmp_path):
    for file in book.iterdir():
        s3.put_object(Bucket="actuarial", Key=f"life/in/{file.name}", Body=file.read_bytes())
    cluster.worker("--root", "s3://actuarial/life")
    inputs = {name: f"s3://actuarial/life/in/{file}" for name, file in INPUTS.items()}
    held = cluster.fault("hold", part("run", 2))
    cluster.push("run", **inputs, out="s3://actuarial/life/run")
    os.kill(held.met(), signal.SIGKILL)  # its replacement is forked after S3 has been used
    held.end()
    assert cluster.ended("run").state == "finished"
    status = json.loads(cluster.command("status", "s3://actuarial/life/run", "--json").stdout)
    assert status["state"] == "finished"

    for entry in s3.list_objects_v2(Bucket="actuarial", Prefix="life/run/")["Contents"]:
        if not entry["Key"].endswith("/"):
            (copy := tmp_path / entry["Key"]).parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(s3.get_object(Bucket="actuarial", Key=entry["Key"])["Body"].read())
    assert_same_results(tmp_path / "life" / "run", calm)

    rerun = ["rerun", "s3://actuarial/life/run", "--out", "s3://actuarial/life/again", "--json"]
    assert json.loads(cluster.command(*rerun, expect=3).stdout)["movement"]["policies"] == 0
    cluster.push("beside", **inputs, out="s3://actuarial/life/../pensions")
    assert "--root" in cluster.ended("beside").reason
