"""ringd's gRPC API, from the .proto files alone: `Api(address).Lookup(ring="r", key=b"k")`."""

import contextlib
import functools

import grpc
import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory

from harness.process import ROOT, run


@functools.cache
def descriptor_set():
    sources = sorted((ROOT / "proto/ringd/v1").glob("*.proto"))
    flags = [f"-I{ROOT}/proto", "--include_imports", "-o/dev/stdout"]
    compiled = run("protoc", *flags, *sources, text=False).stdout
    return descriptor_pb2.FileDescriptorSet.FromString(compiled)


@functools.cache
def _factory():
    pool = descriptor_pool.DescriptorPool()
    for file in descriptor_set().file:
        pool.Add(file)
    return message_factory.MessageFactory(pool)


def message(name):
    """The class of a message in ringd.v1."""
    return _factory().GetPrototype(_factory().pool.FindMessageTypeByName(f"ringd.v1.{name}"))


def _method(name):
    for service in ("LookupService", "AdminService", "InspectService"):
        methods = _factory().pool.FindServiceByName(f"ringd.v1.{service}").methods_by_name
        if name in methods:
            return f"/ringd.v1.{service}/{name}", methods[name]
    raise AttributeError(name)


class Api:
    """A method takes its request's fields, or a list of dicts if it takes a stream."""

    def __init__(self, address, options=(), credentials=None, metadata=()):
        options = [("grpc.enable_http_proxy", 0), ("grpc.use_local_subchannel_pool", 1), *options]
        if credentials is None:
            self.channel = grpc.insecure_channel(address, options)
        else:
            self.channel = grpc.secure_channel(address, credentials, options)
        self.metadata = tuple(metadata)

    def __getattr__(self, name):
        path, method = _method(name)
        request = message(method.input_type.name)
        response = message(method.output_type.name)
        shape = descriptor_pb2.MethodDescriptorProto()
        method.CopyToProto(shape)
        streams = (shape.client_streaming, shape.server_streaming)
        kind = "_".join("stream" if streaming else "unary" for streaming in streams)
        stub = getattr(self.channel, kind)(path, request.SerializeToString, response.FromString)

        def call(stream=None, timeout=60, **fields):
            sent = request(**fields) if stream is None else (request(**one) for one in stream)
            return stub(sent, timeout=timeout, metadata=self.metadata)

        return call


def changes(stream):
    """The messages of a Watch call, without heartbeats and with chunks joined."""
    pieces = b""
    for event in stream:
        if event.HasField("chunk"):
            pieces += event.chunk.data
            if event.chunk.last:
                yield message("WatchResponse").FromString(pieces)
                pieces = b""
        elif not event.HasField("heartbeat"):
            yield event


@contextlib.contextmanager
def refused(code, text=""):
    """Expects a call to fail with the named status, and a message that has `text`."""
    with pytest.raises(grpc.RpcError) as caught:
        yield
    assert caught.value.code().name == code, caught.value
    assert text in caught.value.details()
