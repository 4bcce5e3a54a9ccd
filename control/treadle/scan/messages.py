"""What goes into a scan besides inputs."""

from dataclasses import dataclass, field

from treadle.signals import Json
from treadle.signals.messages import as_data


@dataclass(frozen=True, slots=True)
class Command:
    name: str
    args: Json = field(default_factory=dict)
    id: str = ""
    user: str | None = None
    prepared: Json | None = None  # what a block's `prepare` made of the args, off the scan

    @classmethod
    def trial_outcome(cls, device: str, dropped: bool | None, detail: str) -> "Command":
        """Tells a live self-test whether the starved watchdog dropped its output. None is unknown."""
        return cls("selftest", prepared={"device": device, "dropped": dropped, "detail": as_data(detail)})

    @property
    def is_routine(self) -> bool:
        """A self-test's own traffic, which gets an event only if it is refused."""
        return self.name == "selftest" and (
            self.prepared is not None or self.args.get("action") == "keepalive"
        )

    def outcome(self, refusal: str) -> Json:
        """The event that records this command. Its `id`, `ok` and `reason` are the reply."""
        return {
            "type": "command",
            "id": self.id,
            "command": self.name,
            "args": self.args,
            "user": self.user,
            "ok": not refusal,
            "reason": refusal or None,
        }
