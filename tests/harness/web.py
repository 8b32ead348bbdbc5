"""ringd's HTTP port, with every header under the test's control."""

import collections
import http.client
import json

Reply = collections.namedtuple("Reply", "status headers body")


def fetch(server, method, path, body=None, headers=None):
    """A header whose value is None is left out."""
    headers = {"Host": server.http, **(headers or {})}
    if body is not None:
        headers.setdefault("Content-Length", str(len(body)))
    connection = http.client.HTTPConnection(server.http, timeout=60)
    try:
        connection.putrequest(method, path, skip_host=True, skip_accept_encoding=True)
        for name, value in headers.items():
            if value is not None:
                connection.putheader(name, value)
        connection.endheaders(body)
        response = connection.getresponse()
        return Reply(response.status, response.headers, response.read())
    finally:
        connection.close()


def post(server, method, request=b"{}", headers=None):
    """Calls the JSON API with bytes as they are, or with anything else as JSON."""
    body = request if isinstance(request, bytes) else json.dumps(request).encode()
    headers = {"Content-Type": "application/json", **(headers or {})}
    reply = fetch(server, "POST", f"/api/v1/{method}", body, headers)
    assert reply.headers["Content-Type"] == "application/json", reply
    return reply._replace(body=json.loads(reply.body))


def call(server, method, request=b"{}", headers=None):
    """The answer to a call that must succeed."""
    reply = post(server, method, request, headers)
    assert reply.status == 200, reply
    return reply.body
