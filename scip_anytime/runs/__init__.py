"""Getting a run done once: the Target protocol, child processes, pools of workers, and the store."""
