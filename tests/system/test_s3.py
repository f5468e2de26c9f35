"""The stage against an S3 server that shares no code with its client."""

import io
import ipaddress
import select
import socket
import socketserver
import ssl
import subprocess
import threading
from contextlib import suppress
from datetime import UTC, datetime, timedelta

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from conftest import BINARY, NO_METADATA, ROOT, huedense
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec


def test_more_objects_than_one_listing_holds_and_a_multipart_output(s3, tmp_path):
    random = np.random.default_rng(1)
    (tmp_path / "in").mkdir()
    for number in range(1100):
        ends = {end: random.integers(0, 100, 40) for end in ("src", "dst")}
        table = pa.table(ends | {"noise": [random.bytes(500) for _ in range(40)]})
        pq.write_table(table, content := io.BytesIO())
        s3.client.put_object(Bucket="lake", Key=f"many/part={number % 7}/{number}.parquet", Body=content.getvalue())
        (tmp_path / "in" / f"{number}.parquet").write_bytes(content.getvalue())
    (tmp_path / "rules.sql").write_text("SELECT src, dst, noise FROM edges")

    job = ["run", "--rules", tmp_path / "rules.sql"]
    remote = ["--output", "s3://warehouse/many/nodes.parquet", "--output-rows", "s3://warehouse/many/rows.parquet"]
    summary = huedense(*job, "--input", "s3://lake/many", *remote, env=s3.env)
    assert (summary["input"]["files"], summary["input"]["rows"]) == (1100, 44_000)
    assert s3.client.head_object(Bucket="warehouse", Key="many/rows.parquet")["ETag"].endswith('-3"')
    assert not s3.client.list_multipart_uploads(Bucket="warehouse").get("Uploads")

    huedense(*job, "--input", tmp_path / "in", "--output", tmp_path / "nodes", "--output-rows", tmp_path / "rows")
    for table in ("nodes", "rows"):
        copy = s3.download(f"many/{table}.parquet", tmp_path / f"{table}.parquet")
        assert copy.read_bytes() == (tmp_path / table).read_bytes()
    assert len(duckdb.read_parquet(str(tmp_path / "rows.parquet"))) == 44_000 - summary["input"]["self_loops"]


def test_wrong_keys_are_named(s3, tmp_path):
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"):
        command = [BINARY, "run", "--input", "s3://lake/many", "--output", tmp_path / "nodes.parquet"]
        done = subprocess.run(command, env=NO_METADATA | s3.env | {name: "wrong"}, capture_output=True, text=True)
        assert done.returncode == 1 and name in done.stderr, done.stderr


def private_certificate(folder):
    """A server's TLS settings for 127.0.0.1. Its certificate is in bundle.pem."""
    key = ec.generate_private_key(ec.SECP256R1())
    name = x509.Name.from_rfc4514_string("CN=test")
    now = datetime.now(UTC)
    address = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address("127.0.0.1"))])
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(1), now + timedelta(1))
    certificate = builder.add_extension(address, critical=False).sign(key, hashes.SHA256())
    pem = serialization.Encoding.PEM
    (folder / "bundle.pem").write_bytes(certificate.public_bytes(pem))
    secret = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    (folder / "key.pem").write_bytes(secret)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "bundle.pem", folder / "key.pem")
    return context


def test_a_private_certificate_is_trusted_only_through_the_bundle(s3, tmp_path):
    context = private_certificate(tmp_path)
    behind = ("127.0.0.1", int(s3.env["AWS_ENDPOINT_URL"].rpartition(":")[2]))
    connections = []

    class Front(socketserver.BaseRequestHandler):
        def handle(self):
            connections.append(self.client_address)
            with suppress(OSError), context.wrap_socket(self.request, True) as near:
                relay(near, socket.create_connection(behind))

    s3.client.put_object(Bucket="lake", Key="secure.parquet", Body=(ROOT / "pipelines/sample.parquet").read_bytes())
    job = ["run", "--input", "s3://lake/secure.parquet", "--rules", ROOT / "sql/payments.sql"]
    job += ["--output", "s3://warehouse/secure.parquet"]
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Front) as front:
        threading.Thread(target=front.serve_forever, daemon=True).start()
        env = NO_METADATA | s3.env | {"AWS_ENDPOINT_URL": f"https://127.0.0.1:{front.server_address[1]}"}
        try:
            done = subprocess.run([BINARY, *job], env=env, capture_output=True, text=True)
            assert done.returncode == 1 and "AWS_CA_BUNDLE" in done.stderr, done.stderr
            assert len(connections) == 1, "a certificate does not get better by trying again"
            huedense(*job, env=env | {"AWS_CA_BUNDLE": str(tmp_path / "bundle.pem")})
        finally:
            front.shutdown()
    assert s3.keys("warehouse", "secure") == ["secure.parquet"]


def relay(near, far):
    """Until either end closes. A read takes a whole TLS record, so none waits unseen."""
    with far:
        while True:
            for source in select.select([near, far], [], [])[0]:
                if not (content := source.recv(1 << 16)):
                    return
                (far if source is near else near).sendall(content)
