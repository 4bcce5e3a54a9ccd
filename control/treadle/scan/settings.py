"""A machine's parameters: the line file's, under the chosen recipe's, under those set at run time."""

from contextlib import suppress

from treadle.blocks import Refused
from treadle.config import Machine
from treadle.signals import Json, Memory, Value, msg
from treadle.signals.names import check_known
from treadle.signals.sharing import shared

WAIT = "after-cycle"  # an argument of `set` and `recipe`; no parameter can have that name


class Settings(Memory):
    remembers = ("recipe", "overrides", "values", "pending")

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        self.recipe = machine.entry.recipe
        self.overrides: Json = {}  # name to [value, the file's value that it replaced]
        self.values = self._from_file()
        self.pending: Json | None = None  # a `recipe` or None, and the `values` to set after it

    def adopt_stored(self) -> None:
        """Of what came from disk, keeps what the files still allow. A value edited in the file since wins."""
        if self.recipe not in self._machine.recipes:
            self.recipe = self._machine.entry.recipe
        stored, self.overrides = self.overrides, {}
        self.values = from_file = self._from_file()
        for name, (value, replaced) in stored.items():
            if from_file.get(name) == replaced:
                with suppress(Refused):
                    self.set({name: value})

    def set(self, args: Json) -> None:
        """All of them, or none."""
        accepted, from_file = self._accepted(args), self._from_file()
        self.overrides = self.overrides | {name: [value, from_file[name]] for name, value in accepted.items()}
        self.values = self.values | accepted

    def choose(self, args: Json) -> None:
        """A recipe is taken as written: it ends all that was set at run time."""
        self.recipe, self.overrides = self._recipe_in(args), {}
        self.values = self._from_file()

    def set_later(self, args: Json) -> None:
        """It is checked now, so that it cannot fail when its turn comes."""
        pending = self.pending or {"recipe": None, "values": {}}
        self.pending = pending | {"values": pending["values"] | self._accepted(args)}

    def choose_later(self, args: Json) -> None:
        self.pending = {"recipe": self._recipe_in(args), "values": {}}

    def withdraw(self) -> None:
        if not self.pending:
            raise Refused(msg("no change is waiting"))
        self.pending = None

    def take_pending(self) -> Json:
        """Returns the recipe that it chose, if any, and the values that changed."""
        pending, self.pending, before = self.pending or {}, None, self.values
        if pending["recipe"] is not None:
            self.choose({"name": pending["recipe"]})
        if pending["values"]:
            self.set(pending["values"])
        return pending | {
            "values": {name: each for name, each in self.values.items() if each != before[name]}
        }

    def _accepted(self, args: Json) -> dict[str, Value]:
        if not args:
            raise Refused("no parameter is named; give args like {name: value}")
        declared, accepted = self._machine.file.parameters, {}
        for name, given in args.items():
            try:
                check_known(name, declared, "parameter")
                accepted[name] = declared[name].accept(given)
            except ValueError as error:
                raise Refused(msg("{name}: {cause}", name=name, cause=str(error))) from None
        return accepted

    def _recipe_in(self, args: Json) -> str:
        name = str(args.get("name"))
        try:
            check_known(name, self._machine.recipes, "recipe")
        except ValueError as error:
            raise Refused(str(error)) from None
        return name

    def _from_file(self) -> dict[str, Value]:
        return shared(self._machine.parameters | self._machine.recipes.get(self.recipe or "", {}))
