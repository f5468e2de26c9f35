"""A read-only S3 bucket on loopback that waits before each reply. It uses almost no processor time."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, urlsplit


@contextmanager
def serve(folder: Path, delay: float) -> Iterator[dict[str, str]]:
    """Serves the folder's files as s3://bucket/table/, and gives the environment that reaches them."""

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def reply(self, status: int, length: int, **headers: str) -> None:
            self.send_response(status)
            fixed = {"Content_Length": str(length), "ETag": '"1"', "Last_Modified": "Thu, 01 Jan 2026 00:00:00 GMT"}
            for name, value in (fixed | headers).items():
                self.send_header(name.replace("_", "-"), value)
            self.end_headers()

        def do_GET(self) -> None:
            time.sleep(delay)
            url = urlsplit(self.path)
            if url.query:
                files = sorted(folder.iterdir()) if parse_qs(url.query).get("prefix") == ["table/"] else []
                entries = "".join(
                    f'<Contents><Key>table/{file.name}</Key><Size>{file.stat().st_size}</Size><ETag>"1"</ETag>'
                    "<LastModified>2026-01-01T00:00:00Z</LastModified></Contents>"
                    for file in files
                )
                listing = f"<ListBucketResult>{entries}</ListBucketResult>".encode()
                self.reply(200, len(listing))
                self.wfile.write(listing)
                return
            file = folder / Path(url.path).name
            first, last = map(int, self.headers["Range"].removeprefix("bytes=").split("-"))
            self.reply(206, last + 1 - first, Content_Range=f"bytes {first}-{last}/{file.stat().st_size}")
            with file.open("rb") as content:
                self.connection.sendfile(content, first, last + 1 - first)

        def log_message(self, *_: object) -> None:
            pass

    class Server(ThreadingHTTPServer):
        request_queue_size = 256

    with Server(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        keys = dict.fromkeys(("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY"), "dummy")
        yield keys | {"AWS_ENDPOINT_URL": f"http://127.0.0.1:{server.server_port}", "AWS_EC2_METADATA_DISABLED": "true"}
        server.shutdown()
