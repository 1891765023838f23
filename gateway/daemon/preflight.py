"""What a config needs before a daemon may start on it, and what it will not do that its author may expect."""

from gateway.config import Config
from gateway.errors import quoted
from gateway.guard.settings import GuardSetup

_WATTS_MULTIPLE = 20  # of the rating: such a limit was most likely typed in W


def checked_setup(config: Config) -> GuardSetup:
    """Raises InputError for a config that a daemon cannot honour."""
    settings = config.settings
    if not settings.links:
        raise config.error("links: a daemon needs a link to the machine")
    link = config.load_link() or next(iter(settings.links.values()))
    setup = config.guard_setup(settings.guard.mode, link.sampling_ms / 1000)
    for name, link in settings.links.items():
        if link.kind != "opcua":
            raise config.error(f"links.{name}.kind: this release's daemon connects over opcua only, not {link.kind}")
    if setup.writes:
        for name in ("feed_factor", "heartbeat"):
            if name not in setup.commands:
                raise config.error(f"commands.{name}: is missing, and mode {quoted(setup.mode)} needs it")
        if len({settings.link_of(point) for point in settings.commands.named().values()}) > 1:
            raise config.error("commands: all must be on one link, since one heartbeat vouches for them")
    return setup


def notices(setup: GuardSetup) -> list[str]:
    found = []
    if setup.mode == "adapt":
        found.append("This release never raises the feed above 100 %: adapt acts as enforce.")
    for operation in setup.operations:
        if (operation.max_power_kw or 0) > _WATTS_MULTIPLE * setup.machine.rated_power_kw:
            found.append(f"max_power_kw of {quoted(operation.id)} is far above the rating, which applies. Is it in W?")
        if operation.max_machine_power_kw and "machine_power" not in setup.signals:
            found.append(
                f"max_machine_power_kw of {quoted(operation.id)} is not held: there is no machine_power signal."
            )
    if not setup.writes:
        return found
    if not setup.operations:
        found.append("There are no operations, so overloads are only warned about.")
    if "feed_hold" not in setup.commands:
        found.append("There is no feed_hold command, so a hold is only an alarm.")
    if setup.commands.isdisjoint(("speed_factor", "speed_cap")):
        found.append("There is no speed_factor or speed_cap command, so an overspeed cannot be lowered.")
    if "motion" not in setup.signals:
        found.append("There is no motion signal, so a thread is known only by its operation's kind.")
    return found
