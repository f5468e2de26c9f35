"""A Ballista scheduler and two executors on loopback, which share this machine's cores with the client."""

import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

SECONDS_TO_START = 30


def free_ports(count: int) -> list[int]:
    with ExitStack() as sockets:
        bound = [sockets.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [one.getsockname()[1] for one in bound]


@contextmanager
def serve(programs: Path, folder: Path) -> Iterator[str]:
    """Gives the scheduler's address. `programs` is the folder with Ballista's two."""
    port, *others = free_ports(7)
    with ExitStack() as servers:

        def start(role: str, flags: str, sign_of_life: str) -> None:
            log = folder / "ballista.log"
            log.unlink(missing_ok=True)
            hosts = ["--bind-host=127.0.0.1", "--external-host=127.0.0.1"]
            command = [str(programs / f"ballista-{role}"), *hosts, *flags.split()]
            output = servers.enter_context(log.open("w"))
            server = servers.enter_context(subprocess.Popen(command, cwd=folder, stdout=output, stderr=output))
            servers.callback(server.kill)
            deadline = time.monotonic() + SECONDS_TO_START
            while sign_of_life not in log.read_text():
                if time.monotonic() > deadline:
                    raise RuntimeError(f"the {role} did not start: {log.read_text()}")
                time.sleep(0.05)

        start("scheduler", f"--bind-port {port}", "listening")
        for number, (flight, grpc, health) in enumerate((others[:3], others[3:])):
            ports = f"--scheduler-port {port} --bind-port {flight} --bind-grpc-port {grpc} --bind-health-port {health}"
            flags = f"{ports} --scheduler-host 127.0.0.1 --vcores 1 --work-dir work{number}"
            start("executor", flags, "registration succeed")
        yield f"df://127.0.0.1:{port}"
