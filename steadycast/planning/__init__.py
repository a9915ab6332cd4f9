"""From a study and its data to the tracks to walk. Bad input is refused here, before any server starts."""
