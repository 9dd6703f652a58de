"""A web site on loopback that says whatever a test tells it to, and feeds for it to serve."""

import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)

    def __call__(self, handler):
        unchanged = any(
            name in self.headers and handler.headers[condition] == self.headers[name]
            for name, condition in [("ETag", "If-None-Match"), ("Last-Modified", "If-Modified-Since")]
        )
        body = b"" if unchanged else self.body
        handler.send_response_only(304 if unchanged else self.status)
        for name, value in {"Content-Type": "application/xml", "Content-Length": len(body), **self.headers}.items():
            if value is not None:
                handler.send_header(name, value)
        handler.end_headers()
        handler.wfile.write(body)


def hang_up(handler):
    pass


def talk_nonsense(handler):
    handler.wfile.write(b"220 this is not HTTP\r\n\r\n")


def stay_silent(handler):
    handler.rfile.read(1)


def pour(chunk, pause=0.0, status=200, **headers):
    """A body that goes on until the client leaves."""

    def reply(handler):
        Reply(status=status, headers={"Content-Length": None, **headers})(handler)
        for _ in range(2000):
            handler.wfile.write(chunk)
            time.sleep(pause)

    return reply


class Site(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/feed"
        self.replies = {}
        self.requests = []
        self.paths = []

    def serve(self, reply, path="/feed"):
        self.replies[path] = Reply(reply) if isinstance(reply, bytes) else reply


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.headers)
        self.server.paths.append(self.path)
        with suppress(ConnectionError):
            self.server.replies.get(self.path.partition("?")[0], Reply(status=404))(self)


@contextmanager
def serving(server):
    with server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def running_site():
    return serving(Site())


def item(title, **fields):
    return f"<item><title>{title}</title>{''.join(f'<{k}>{v}</{k}>' for k, v in fields.items())}</item>"


def rss(*items, about=""):
    """A bare title stands for an item that has it as its id too."""
    markup = "\n".join(each if each.startswith("<") else item(each, guid=each) for each in items)
    return f'<rss version="2.0"><channel><title>Harbour</title>{about}{markup}<ttl>5</ttl></channel></rss>'.encode()
