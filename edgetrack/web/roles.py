"""The least role that each route and each verb needs. What is not listed is refused."""

from enum import StrEnum


class Role(StrEnum):
    """Each may do all that those before it may."""

    ANYONE = "anyone"
    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"


INVITED_ROLES = (Role.VIEWER, Role.OPERATOR, Role.ADMIN)

NEEDED = {
    "/": Role.ANYONE,
    "/static/{name}": Role.ANYONE,
    "/healthz": Role.ANYONE,
    "/metrics": Role.VIEWER,
    "/snapshot.jpg": Role.VIEWER,
    "/output.jpg": Role.VIEWER,
    "/output.mjpg": Role.VIEWER,
    "/api/state": Role.VIEWER,
    "/api/session": Role.VIEWER,
    "/api/live": Role.VIEWER,
    "/api/next": Role.VIEWER,
    "/api/cmd/{verb}": Role.VIEWER,  # and then the verb's own
    "/api/report": Role.ADMIN,
    "/api/backup": Role.ADMIN,
    "/api/restore": Role.ADMIN,
    "/api/invitations": Role.ADMIN,
    "/api/invitations/revoke": Role.ADMIN,
    "/api/setup": Role.ADMIN,
    "/api/setup/{step}": Role.ADMIN,
    "history": Role.VIEWER,
    "select": Role.OPERATOR,
    "add_view": Role.OPERATOR,
    "release": Role.OPERATOR,
    "pause": Role.OPERATOR,
    "resume": Role.OPERATOR,
    "move": Role.OPERATOR,
    "stop": Role.OPERATOR,
    "home": Role.OPERATOR,
    "preset": Role.OPERATOR,
    "snapshot": Role.OPERATOR,  # it publishes to the broker
    "save_target": Role.OPERATOR,
    "forget_target": Role.OPERATOR,
    "set": Role.OPERATOR,
    "handoff": Role.OPERATOR,
    "tally": Role.OPERATOR,
    "booking": Role.OPERATOR,
    "standby": Role.OPERATOR,
    "wake": Role.OPERATOR,
}
_CALLED = {Role.VIEWER: "a viewer", Role.OPERATOR: "an operator", Role.ADMIN: "an administrator"}


def why_not(role: Role, route_or_verb: str) -> str | None:
    """None if the role may use it."""
    needed = NEEDED.get(route_or_verb)
    if needed is None:
        return f"no role may use {route_or_verb} over HTTP"
    if list(Role).index(role) >= list(Role).index(needed):
        return None
    return f"this needs the token of {_CALLED[needed]}"
