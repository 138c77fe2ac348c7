"""How many cores this process may use."""


def usable_cores() -> int:
    """Fewer than the machine has, under a container's CPU quota, a job scheduler or ``taskset``."""
    import joblib

    return joblib.cpu_count()
