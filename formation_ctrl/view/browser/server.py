"""A viser server that is quiet, cannot be shared, and answers only its own page."""

import io
from collections.abc import Callable
from contextlib import redirect_stdout
from http import HTTPStatus
from typing import Any
from unittest.mock import patch

import viser
import websockets.asyncio.server
from viser._messages import RunJavascriptMessage

from formation_ctrl.view.browser.address import Address, is_own_host


class PageServer(viser.ViserServer):
    """Serves from a thread of its own until `stop`. If the port is taken, it uses the next."""

    def __init__(self, address: Address) -> None:
        serve, guarded = websockets.asyncio.server.serve, []

        def guarded_serve(*arguments: Any, process_request: Any, **options: Any) -> Any:
            guarded.append(True)
            check = _checking(process_request, address.host)
            return serve(*arguments, process_request=check, **options)

        # viser takes a websocket from any site, and has no hook through which to refuse one.
        with (
            patch.object(websockets.asyncio.server, "serve", guarded_serve),
            redirect_stdout(io.StringIO()),
        ):
            super().__init__(address.host, address.port, verbose=False)
        if not guarded:
            self.stop()
            raise RuntimeError(f"viser {viser.__version__} cannot be kept from other sites")
        self.address = Address(address.host, self.get_port())
        self.gui.configure_theme(show_logo=False, show_share_button=False, control_width="large")
        self.scene.world_axes.visible = False
        self.scene.configure_default_lights(cast_shadow=False)

    def request_share_url(self, verbose: bool = True) -> None:
        """Do nothing: viser would open a tunnel from the internet when a page asks for one."""

    def run_script(self, source: str) -> None:
        """Run JavaScript in the browsers that are connected now. viser has no public way to."""
        for client in self.get_clients().values():
            client._websock_connection.queue_message(RunJavascriptMessage(source))

    def stop(self) -> None:
        """Close the port and every connection."""
        with redirect_stdout(io.StringIO()):
            super().stop()


def _checking(serve_file: Callable[..., Any], listening_on: str) -> Callable[..., Any]:
    def check(connection: Any, request: Any) -> Any:
        host, origin = (" ".join(request.headers.get_all(key)) for key in ("Host", "Origin"))
        if not is_own_host(host, listening_on):
            return connection.respond(HTTPStatus.FORBIDDEN, "Open this page by its IP address.\n")
        response = serve_file(connection, request)
        if response is not None:
            # In another site's frame, a click on a button could be had by a trick.
            response.headers["Content-Security-Policy"] = "frame-ancestors 'none'"
        elif origin != f"http://{host}":
            return connection.respond(HTTPStatus.FORBIDDEN, "Only this page may connect.\n")
        return response

    return check
