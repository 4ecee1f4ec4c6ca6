"""Starting a team's nodes for as long as one flight takes, unless they are up already."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from formation_ctrl.ros.launch.processes import ProcessSpec
from formation_ctrl.ros.launch.supervisor import Supervisor
from formation_ctrl.ros.remote import Remote, TeamError

START_TIME = 60.0  # s, and one more for each process, until all nodes must be up


@contextmanager
def own_nodes(
    remote: Remote, processes: Sequence[ProcessSpec], real: bool, say: Callable[[str], None]
) -> Iterator[Supervisor | None]:
    """Yields the supervisor of the new processes, or None if somebody else has started the team.

    `remote` must have had the time to discover such a team.
    The nodes of `real` vehicles outlive this process if it is killed, and so hold the team.
    """
    processes = [each for each in processes if each.executable != "mission"]
    nodes = {node for each in processes if each.executable != "viewer" for node in each.nodes}
    if nodes & remote.nodes():
        yield None
        return
    supervisor, page = Supervisor(outliving=real), Supervisor()

    def is_up() -> bool:
        if ended := supervisor.newly_ended():
            raise TeamError(f"{'; '.join(ended)}. Nothing has moved")
        return nodes <= remote.nodes()

    try:
        say(f"starting: {len(processes)} processes")
        supervisor.start([each for each in processes if each.executable != "viewer"], os.environ)
        page.start([each for each in processes if each.executable == "viewer"], os.environ)
        if not remote.wait_until(is_up, START_TIME + len(processes)):
            raise TeamError(f"{', '.join(sorted(nodes - remote.nodes()))} did not start")
        yield supervisor
    finally:
        for line in (*page.stop(), *supervisor.stop()):
            say(line)
