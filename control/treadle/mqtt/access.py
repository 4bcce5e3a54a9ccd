"""How to reach the broker: its address, and the secrets that the line file only names."""

import hashlib
import os
import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import aiomqtt

from treadle.config import Line
from treadle.config.model.broker import Broker, Tls
from treadle.files.document import Document
from treadle.mqtt.delivery import Client

_KEEPALIVE = 5  # seconds; the broker sends the Will after one and a half of these in silence
_HASH_ROUNDS = 20_000  # the id shows in the broker's log, and must not make the password easy to guess


@dataclass(frozen=True)
class Access:
    broker: Broker
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def of(cls, line: Line) -> Self | None:
        """None if the line has no broker. Raises ConfigError if a secret cannot be read."""
        broker, folder = line.file.mqtt, line.path.parent
        if broker is None:
            return None
        try:
            key = "password_env" if broker.password_env else "password_file"
            password = _password(broker, folder)
            key = "tls"
            return cls(broker, password, _context(broker.tls, folder) if broker.tls else None)
        except ValueError as error:
            document = Document(line.path)
            document.report(("mqtt", key), str(error))
            document.raise_errors()
            raise

    def __str__(self) -> str:
        return f"{self.broker.host}:{self.broker.port}"

    def controller_ids(self, line: str) -> list[str]:
        """The client ids to try in turn.

        A broker throws a client off when another gives its id, whatever that one's login (MQTT 3.1.1,
        3.1.4). So the first is one that only the password gives. The second is for a broker that insists.
        """
        plain = f"treadle-{line}"
        if self.broker.client_id or not self.password:
            return [self.broker.client_id or plain]
        secret = hashlib.pbkdf2_hmac("sha256", os.fsencode(self.password), plain.encode(), _HASH_ROUNDS)
        return [f"{plain}-{secret[:8].hex()}", plain]

    def client(
        self, identifier: str | None = None, will: aiomqtt.Will | None = None, *, keep_session: bool = False
    ) -> Client:
        return Client(
            self.broker.host,
            self.broker.port,
            username=self.broker.username,
            password=self.password,
            tls_context=self.tls,
            identifier=identifier,
            will=will,
            clean_session=not keep_session,  # no command may wait at the broker for a controller to return
            keepalive=_KEEPALIVE,
            max_queued_incoming_messages=10_000,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )


def _password(broker: Broker, folder: Path) -> str | None:
    if broker.password_env:
        if broker.password_env not in os.environ:
            raise ValueError(f"the environment variable {broker.password_env} is not set; set it")
        return os.environ[broker.password_env]
    if broker.password_file:
        path = folder / broker.password_file
        try:
            return path.read_text("utf-8-sig").rstrip("\r\n")
        except (OSError, UnicodeError) as error:
            cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
            raise ValueError(f"cannot read {path}: {cause}; correct the path or the file") from None
    return None


def _context(tls: Tls, folder: Path) -> ssl.SSLContext:
    name = tls.ca
    try:
        context = ssl.create_default_context(cafile=folder / tls.ca if tls.ca else None)
        if tls.cert:
            name = f"{tls.cert} with {tls.key or 'its key'}"
            # An empty password, or OpenSSL would ask for one on the terminal.
            context.load_cert_chain(folder / tls.cert, folder / tls.key if tls.key else None, lambda: "")
    except OSError as error:
        raise ValueError(
            f"cannot load {name}: {error.strerror}; give a PEM file with no passphrase"
        ) from None
    return context
