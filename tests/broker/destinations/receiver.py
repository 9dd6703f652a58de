"""A webhook on loopback, which answers as a test tells it to and keeps what it was sent."""

import json
import time
from collections import defaultdict
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from tests.broker.polling.site import Reply, serving


class Post(NamedTuple):
    time: float
    headers: dict
    body: bytes
    is_taken: bool

    @property
    def text(self):
        return json.loads(self.body)["nodes"][0]["text"]


class Receiver(ThreadingHTTPServer):
    request_queue_size = 64

    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.answers = {}
        """By path, a function from a body to one of the polled site's replies. By default it is 200."""
        self.posts = defaultdict(list)

    def taken(self, path, subscription=None):
        """The text of each match that got a 200."""
        posts = [post for post in self.posts[path] if post.is_taken]
        return [post.text for post in posts if subscription in (None, post.headers["xfilter-subscription"])]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        reply = self.server.answers.get(self.path, lambda body: Reply())(body)
        headers = {name.lower(): value for name, value in self.headers.items()}
        self.server.posts[self.path].append(Post(time.time(), headers, body, reply == Reply()))
        with suppress(ConnectionError):
            reply(self)


def in_turn(*replies):
    """These, and then 200."""
    rest = iter(replies)
    return lambda body: next(rest, Reply())


def running_receiver():
    return serving(Receiver())
