"""An experiment on live traffic, between an alias's holder and a challenger."""

from typing import Any

from ._http import Transport, api


class Rollout:
    id: int

    def __init__(self, http: Transport, number: int) -> None:
        self.id = number
        self._http = http

    def status(self) -> dict[str, Any]:
        """As it stands now: its `state`, each side's users and mean, the `lift`, and `advice`."""
        return dict(self._http.json("GET", api("rollouts", self.id)))

    def stop(self) -> dict[str, Any]:
        """Gives all the traffic back to the holder, and returns the last status."""
        return dict(self._http.json("POST", api("rollouts", self.id, "stop")))

    def __repr__(self) -> str:
        return f"<Rollout {self.id} at {self._http.url}>"
