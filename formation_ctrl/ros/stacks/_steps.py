"""Take-offs and landings as generators, so that a bridge's other work goes on meanwhile."""

from collections.abc import Callable, Iterator
from typing import Any

# Resumed once per control period. It yields "" to wait, or else why it gives up.
Steps = Iterator[str]

PATIENCE = 5.0  # s for a stack to answer, or to report a new state
_ASK_AGAIN = 1.5  # s; an answer is lost if the server has not yet discovered the client


def until(node: Any, condition: Callable[[], Any], fault: str, seconds: float = PATIENCE) -> Steps:
    """Wait for `condition`, and give up with `fault` after `seconds` on the node's clock."""
    end = node.now() + seconds
    while not condition():
        yield fault if node.now() > end else ""


def pause(node: Any, seconds: float) -> Steps:
    """Wait on the node's clock."""
    start = node.now()
    while abs(node.now() - start) < seconds:
        yield ""


class Service:
    """A service of the stack. `verdict` names the field of its answer that says yes or no."""

    def __init__(self, node: Any, kind: Any, name: str, verdict: str = "") -> None:
        self.name, self._node, self._verdict = name, node, verdict
        self.answer: Any = None  # to the last `ask`
        self._kind, self._client = kind, node.create_client(kind, name)

    def is_served(self) -> bool:
        """Whether a server has been found."""
        return bool(self._client.service_is_ready())

    def ask(self, refusal: str = "", **fields: Any) -> Steps:
        """Send a request with these fields, and wait for the answer."""
        node, silence = self._node, f"{self.name} does not answer; check the vehicle's stack"
        yield from until(node, self.is_served, silence)
        began, futures = node.now(), list[Any]()
        while not any(future.done() for future in futures):
            if node.now() > began + PATIENCE:
                yield silence
            if node.now() >= began + len(futures) * _ASK_AGAIN:
                futures.append(self._client.call_async(self._kind.Request(**fields)))
            yield ""
        self.answer = next(future for future in futures if future.done()).result()
        # A repeat may be refused only because the first request was obeyed.
        if self._verdict and futures[0].done() and not getattr(futures[0].result(), self._verdict):
            yield f"{self.name} refused; {refusal}"
