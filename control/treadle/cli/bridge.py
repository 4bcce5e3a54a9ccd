"""`treadle bridge`."""

import os
import re
from collections.abc import Coroutine
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from treadle.cli.common import FAILED, UNUSABLE, fail, unusable
from treadle.cli.dashboard import LinesArgument

if TYPE_CHECKING:
    from treadle.bridge.source import Source

PASSWORD_VARIABLE, ADDRESSES_VARIABLE = "TREADLE_OPCUA_PASSWORD", "TREADLE_NOTIFY_URLS"

LoginOption = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A file whose `mqtt` is used in place of each line's.")
]
BrokerOption = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Another broker, with no login, such as the demo's.")
]
DataOption = Annotated[
    Path | None, typer.Option(metavar="FOLDER", help="For what outlives a restart. By default, the line's.")
]

bridge = typer.Typer(no_args_is_help=True, help="Join the plant: Sparkplug B, OPC UA and notifications.")


@bridge.command()
def sparkplug(
    paths: LinesArgument,
    group: Annotated[str, typer.Option(metavar="NAME", help="The Sparkplug group id.")],
    primary_host: Annotated[
        str | None, typer.Option(metavar="ID", help="Publish only while this host's STATE is online.")
    ] = None,
    commands: Annotated[bool, typer.Option("--commands", help="Pass on those under `remote`.")] = False,
    login: LoginOption = None,
    broker: BrokerOption = None,
    data: DataOption = None,
) -> None:
    """Publish each line as a Sparkplug B edge node, and each machine as a device."""
    _need("google.protobuf", "sparkplug")
    from treadle.bridge.sparkplug import Options, SparkplugLink

    for option, name in (("--group", group), ("--primary-host", primary_host)):
        if name is not None and not (
            re.fullmatch(r"[^+/#]+", name) and name.isprintable() and name != "STATE"
        ):
            fail(f"{option} {name!r} cannot be part of a Sparkplug topic; leave out + / and #", UNUSABLE)
    sources = _sources(paths, login, broker)
    links = [
        SparkplugLink(each, Options(group, data or each.data, primary_host, commands)) for each in sources
    ]
    _run(*(link.run() for link in links))


@bridge.command()
def opcua(
    paths: LinesArgument,
    port: Annotated[int, typer.Option(min=1, max=0xFFFF)] = 4840,
    host: Annotated[str, typer.Option(help="Any but loopback needs --cert, --key and --user.")] = "127.0.0.1",
    cert: Annotated[Path | None, typer.Option(help="The server's certificate, as PEM.")] = None,
    key: Annotated[Path | None, typer.Option(help="Its private key, as PEM.")] = None,
    user: Annotated[
        str | None, typer.Option(help=f"The login. Its password is in {PASSWORD_VARIABLE}.")
    ] = None,
    login: LoginOption = None,
    broker: BrokerOption = None,
) -> None:
    """Serve the machines over OPC UA, read-only."""
    _need("asyncua", "opcua")
    from treadle.bridge.opcua import Security, is_loopback, serve

    sources, password, security = _sources(paths, login, broker), os.environ.get(PASSWORD_VARIABLE), None
    try:
        if cert and key and user and password:
            with unusable(ValueError):
                security = Security.load(cert, key, user, password)
        elif cert or key or user or not is_loopback(host):
            given = {"--cert": cert, "--key": key, "--user": user, PASSWORD_VARIABLE: password}
            lacking = ", ".join(name for name, value in given.items() if not value)
            fail(
                f"off loopback, encryption and a login are needed, and they go together; give {lacking}",
                UNUSABLE,
            )
        _run(serve(sources, host, port, security))
    except (OSError, UnicodeError) as error:
        fail(f"cannot listen on {host}:{port}: {error}; choose another --port or --host", FAILED)


@bridge.command()
def notify(
    paths: LinesArgument,
    urls: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help=f"Apprise URLs, one to a line. By default, {ADDRESSES_VARIABLE}."),
    ] = None,
    after: Annotated[str, typer.Option(metavar="TIME", help="How long a trip stands untold.")] = "2min",
    language: Annotated[str, typer.Option(help="One of the dashboard's, such as uk.")] = "en",
    login: LoginOption = None,
    broker: BrokerOption = None,
    data: DataOption = None,
) -> None:
    """Tell people of a standing trip, a failed or overdue self-test, and a controller that goes away."""
    _need("apprise", "notify")
    from treadle.bridge.notify import Store, read_addresses, serve
    from treadle.config.model.fields import parse_duration
    from treadle.language import LANGUAGES
    from treadle.service import logging_to, run_until_signalled

    if language not in LANGUAGES:
        fail(f"there is no language '{language}'; choose from {', '.join(LANGUAGES)}", UNUSABLE)
    sources = _sources(paths, login, broker)
    with unusable(ValueError):
        seconds, addresses = parse_duration(after), read_addresses(_addresses_in(urls))
    if not addresses:
        fail(f"there is nobody to tell; put Apprise URLs in {ADDRESSES_VARIABLE}, or --urls FILE", UNUSABLE)
    folder = data or sources[0].data
    try:
        store = Store(folder)
    except BlockingIOError:
        fail(f"another `treadle bridge notify` uses {folder}; stop it, or give another --data", FAILED)
    except OSError as error:
        fail(f"cannot use {folder}: {error.strerror}; give another --data", UNUSABLE)
    with logging_to():
        run_until_signalled(lambda stop: serve(sources, addresses, store, language, seconds, stop))


def _addresses_in(path: Path | None) -> str:
    try:
        return path.read_text("utf-8-sig") if path else os.environ.get(ADDRESSES_VARIABLE, "")
    except (OSError, UnicodeError) as error:  # the path is not shown, in case it is an address
        cause = error.strerror if isinstance(error, OSError) else "it is not UTF-8"
        fail(f"cannot read the file that --urls names: {cause}", UNUSABLE)


def _need(module: str, extra: str) -> None:
    try:
        import_module(module)
    except ImportError:
        remedy = f"install it with: pip install 'treadle[{extra}]'"
        fail(f"`treadle bridge {extra}` needs {module.removeprefix('google.')}; {remedy}", UNUSABLE)


def _sources(paths: list[Path], login: Path | None, broker: str | None) -> "list[Source]":
    from treadle.bridge.source import read_sources
    from treadle.config.model.broker import Broker

    other = None
    if broker is not None:
        if login:
            fail("--login and --broker each name the broker; give one", UNUSABLE)
        host, _, port = broker.rpartition(":")
        try:
            other = Broker(host=host.strip("[]"), port=int(port))
        except ValueError:
            fail("--broker takes a host and a port, such as 127.0.0.1:1883", UNUSABLE)
    with unusable():
        return read_sources(paths, login or other)


def _run(*work: Coroutine[Any, Any, None]) -> None:
    from treadle.mqtt.tasks import until_one_ends
    from treadle.service import logging_to, run_until_signalled

    with logging_to():
        run_until_signalled(lambda stop: until_one_ends([stop.wait(), *work]))
