"""The messages between the supervisor and its child. They travel on private pipes and never reach a file."""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import IO, NamedTuple

# The child's first words. Whatever its interpreter printed before them is not a message.
PRELOAD = "--preload"  # among the child's arguments
GREETING = b"saddlepoint worker\n"

_HEADER = struct.Struct("<BQ")


class Kind(IntEnum):
    JOB = 1  # to the child, with a pickled Job
    STOP = 2  # to the child: applies to the last job sent
    READY = 3  # the solvers are imported
    STARTED = 4  # the job's clock is running
    PROGRESS = 5  # with a pickled Progress
    RESULT = 6  # with a pickled Result
    FAILED = 7  # with the text of an unexpected exception
    GONE = 8  # never sent: stands for the end of the pipe


class Message(NamedTuple):
    kind: Kind
    body: bytes = b""


def write(pipe: IO[bytes], message: Message) -> None:
    pipe.write(_HEADER.pack(message.kind, len(message.body)))
    pipe.write(message.body)
    pipe.flush()


def read(pipe: IO[bytes]) -> Iterator[Message]:
    """Every whole message until the other side is gone."""
    while len(header := pipe.read(_HEADER.size)) == _HEADER.size:
        kind, size = _HEADER.unpack(header)
        body = pipe.read(size)
        if len(body) < size:
            return
        yield Message(Kind(kind), body)
