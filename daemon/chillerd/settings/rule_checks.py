"""A site's rules that contradict each other, and those that will not do what they seem to."""

from collections.abc import Iterator
from itertools import combinations

from chillerd.control.policy import Priority
from chillerd.control.staging.rotation import are_alike
from chillerd.settings.models import Settings
from chillerd.settings.problems import KeyProblem
from chillerd.settings.to_policy import policy_for


def rule_problems(settings: Settings) -> Iterator[KeyProblem]:
    control, chillers = settings.control, settings.chillers
    first = [c for c in chillers if c.priority is Priority.FIRST]
    not_last = sum(c.priority is not Priority.LAST for c in chillers)
    if chillers and not not_last:
        yield KeyProblem(
            ("chillers", 0, "priority"), 'every chiller is "last"; make at least one "normal"'
        )
    elif not_last < min(control.min_running, len(chillers)):
        yield KeyProblem(
            ("control", "min_running"),
            f'it would keep a chiller with priority = "last" running; make it at most {not_last}',
        )
    if (most := control.max_running) is None:
        return
    released = set() if settings.has_handshake else set(settings.release.chillers)
    for count, what in (
        (control.min_running, f"control.min_running is {control.min_running}"),
        (len(first), f'{len(first)} chillers have priority = "first"'),
        (len(released), f"release.chillers names {len(released)} chillers"),
    ):
        if count > most:
            yield KeyProblem(
                ("control", "max_running"), f"found {most}, but {what}; change one of the two"
            )


def rule_warnings(settings: Settings) -> Iterator[str]:
    control, chillers = settings.control, settings.chillers
    first = [c for c in chillers if c.priority is Priority.FIRST]
    if control.max_running == len(first) < len(chillers):
        yield (
            'control.max_running: the chillers with priority = "first" take every place, '
            "so the others run only when one of those cannot"
        )
    if control.rotate_after_h is not None:
        machines = policy_for(settings).machines
        if not any(are_alike(*pair) for pair in combinations(machines, 2)):
            yield (
                "control.rotate_after_h: it does nothing, because no two chillers are alike. "
                "They must have one priority, capacities within 5% and curves within 10%"
            )
