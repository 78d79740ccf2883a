"""Getting a run done once: the Target protocol, child processes, and pools of workers."""
