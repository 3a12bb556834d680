"""Internal: one worker, its search loop and its schedules."""
