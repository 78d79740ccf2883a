"""The main program of a worker: load the target once, then fork a solver for each job until the tuner hangs up.

Forking from this small, warm process is what makes a run start in milliseconds.
"""

import contextlib
import pickle
import sys
from multiprocessing.connection import Connection


def serve(tuner: Connection) -> None:
    sys.path[:] = tuner.recv()
    from scip_anytime.machine import adopt_orphans
    from scip_anytime.runs.supervisor import Abandoned, supervise

    pickled_target = tuner.recv_bytes()
    try:
        target = pickle.loads(pickled_target)
        target.warm_up()
    except Exception as error:
        tuner.send(f"{type(error).__name__}: {error}")
        tuner.recv()
        return
    adopt_orphans()
    with contextlib.suppress(Abandoned):
        while True:
            tuner.send(supervise(target, tuner.recv(), tuner))


if __name__ == "__main__":
    with contextlib.suppress(EOFError, ConnectionError):
        serve(Connection(int(sys.argv[1])))
