FORMULAS = {"latency": lambda plan: sum(call.start for call in plan.calls)}
