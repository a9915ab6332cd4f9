"""Refuse a least-squares SVR job that would take unreasonable memory or time."""

MAX_ROWS = 5_000  # three square matrices of this size take 600 MB
MAX_OPERATIONS = 1e13  # about five minutes of one core


def check_rows(name: str, rows: int) -> None:
    """Refuse more rows than the kernel matrices have room for."""
    if rows > MAX_ROWS:
        raise ValueError(
            f"{name} takes at most {MAX_ROWS:,} rows, not {rows:,}: its memory grows with their square and "
            "its time with their cube. Use a shorter window, or a linear method."
        )


def check_work(name: str, rows: int, columns: int, fits: float) -> None:
    """Refuse a selection whose ``fits`` cross-validations would run for more than a few minutes."""
    check_rows(name, rows)
    operations = fits * (2 / 3 * rows**3 + 100 * rows**2)
    if operations > MAX_OPERATIONS:
        raise ValueError(
            f"{name} on {rows:,} rows and {columns:,} candidates needs about {operations:.1e} operations for "
            f"each fit, and the limit is {MAX_OPERATIONS:.0e} (some minutes). Use a shorter window, or "
            "screen the candidates first, as in vif+wrfe+lssvr."
        )
