"""Whether people cover profiles: each profile needs somebody of its own who has all its skills."""

from collections.abc import Sequence

from equiroute.problems.model.days import Technician

Profiles = Sequence[Sequence[str]]


def holds(technician: Technician, profile: Sequence[str]) -> bool:
    return all(skill in technician.skills for skill in profile)


def covers(team: Sequence[Technician], profiles: Profiles) -> bool:
    """By augmenting paths (Kuhn 1955)."""
    role_of: dict[int, int] = {}

    def assign(role: int, seen: set[int]) -> bool:
        for person, technician in enumerate(team):
            if person not in seen and holds(technician, profiles[role]):
                seen.add(person)
                if person not in role_of or assign(role_of[person], seen):
                    role_of[person] = role
                    return True
        return False

    return all(assign(role, set()) for role in range(len(profiles)))
