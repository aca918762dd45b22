"""What operators put between meetpass and its servers: a pooler, and a proxy that can fall silent."""

import os
import socket
import threading
from contextlib import ExitStack, contextmanager, suppress

from sqlalchemy import make_url

from tests.servers import Process, free_port, program


@contextmanager
def pgbouncer(url, folder):
    """The URL of a PgBouncer in transaction mode, with two connections to this database for all its clients.

    It resets a session after each transaction, so whatever relies on one fails every time and not by chance.
    """
    server, port = make_url(url), free_port()
    target = server.translate_connect_args(username="user", database="dbname")
    settings = folder / "pgbouncer.ini"
    settings.write_text(
        f"""
[databases]
{server.database} = {" ".join(f"{name}='{value}'" for name, value in target.items())}
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 2
server_reset_query_always = 1
{"user = nobody" if os.geteuid() == 0 else ""}
"""
    )
    process = Process([program("pgbouncer"), str(settings)], {}, folder / "pgbouncer.log")
    try:
        process.wait_for("process up")
        yield _at(url, port)
    finally:
        process.close()


class Proxy(ExitStack):
    """Passes TCP on to a URL's server, from its own `url`. A silent connection stays open and drops all it gets."""

    def __init__(self, url):
        super().__init__()
        self._server = make_url(url)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.url = _at(url, self._listener.getsockname()[1])
        self._open, self._silent = [], set()
        self.deaf = False
        """Whether new connections are silent from the start."""
        self.callback(lambda: [_hang_up(end) for end in (self._listener, *self._open)])
        threading.Thread(target=self._accept, daemon=True).start()

    def silence(self):
        """The connections that are open now never answer again."""
        self._silent.update(self._open)

    def _accept(self):
        with suppress(OSError):
            while near := self._listener.accept()[0]:
                far = socket.create_connection((self._server.host, self._server.port))
                self._open += [near, far]
                if self.deaf:
                    self._silent.update((near, far))
                for ends in ((near, far), (far, near)):
                    ends[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=self._pass_on, args=ends, daemon=True).start()

    def _pass_on(self, source, sink):
        with suppress(OSError):
            while data := source.recv(65_536):
                if source not in self._silent:
                    sink.sendall(data)
        if source not in self._silent:
            _hang_up(sink)


def _hang_up(end):
    with suppress(OSError), end:
        end.shutdown(socket.SHUT_RDWR)


def _at(url, port):
    return make_url(url).set(host="127.0.0.1", port=port).render_as_string(hide_password=False)
