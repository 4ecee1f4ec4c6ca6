"""Where the live page listens, and which requests it takes."""

import ipaddress
import socket
from typing import NamedTuple
from urllib.parse import urlsplit

from formation_ctrl.errors import InputError


class Address(NamedTuple):
    """A host name or IP address of this machine, and a TCP port. Port 0 is any that is free."""

    host: str = "127.0.0.1"
    port: int = 8080

    @property
    def url(self) -> str:
        """What to open in a browser on this machine."""
        host = "localhost" if self.host in ("0.0.0.0", "::") else self.host
        return f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        """Whether only this machine can reach it."""
        address = _ip_address(self.host)
        return address.is_loopback if address else self.host == "localhost"


def read_address(text: str) -> Address:
    """Read HOST, PORT or HOST:PORT. Raise `InputError` unless this machine can listen there.

    >>> read_address("8090")
    Address(host='127.0.0.1', port=8090)
    """
    default = Address()
    try:
        parts = urlsplit(f"//:{text}" if text.isdecimal() else f"//{text}")
        if parts.path or parts.query or parts.username:
            raise ValueError(text)
        address = Address(
            parts.hostname or default.host, default.port if parts.port is None else parts.port
        )
    except ValueError:
        raise InputError(f"{text!r} is not an address; write PORT, HOST or HOST:PORT") from None
    try:
        with socket.socket(socket.AF_INET6 if ":" in address.host else socket.AF_INET) as probe:
            probe.bind((address.host, 0))
    except (OSError, TypeError) as error:
        raise InputError(
            f"cannot listen on {address.host} ({error}); give an address of this machine"
        ) from None
    return address


def is_own_host(host_header: str, listening_on: str) -> bool:
    """Tell whether a request names this machine.

    Another site can point a name of its own at this machine, and its page then counts as ours.
    It cannot do that with an IP address, `localhost` or this machine's name.
    """
    try:
        name = urlsplit(f"//{host_header}").hostname or ""
    except ValueError:
        return False
    machine = socket.gethostname().lower()
    own = ("localhost", listening_on, machine, f"{machine}.local")
    return name in own or _ip_address(name) is not None


def _ip_address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None
