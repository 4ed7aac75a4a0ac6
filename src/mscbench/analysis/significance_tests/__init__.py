"""Whether differences are significant. scipy is imported late, since the other tables need none."""
