"""An acceptance rule. Choose it with search.accept.rule=threshold."""

from equiroute import extend as ex


@ex.accept
def threshold(step, memory):
    """Threshold accepting (Dueck and Scheuer 1990): a solution may be worse by at most the temperature."""
    return step.current + step.temperature
