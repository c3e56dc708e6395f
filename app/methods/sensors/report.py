"""What to tell a planner about the sensors behind a forecast."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app import words
from app.history import freshness
from app.history.paths import Path
from app.history.plant import Plant
from app.models.forecast import Flags
from app.models.sensors.model import SensorModel
from app.models.sensors.outlook import Outlook
from app.schemas.answers.sensors import SensorDriver, UnusualSensor
from app.schemas.definitions.assets import Signal
from app.schemas.times import from_seconds
from app.words import Remark

LEAST_SHARE = 0.01
OLDEST = 0.9


@dataclass(frozen=True)
class Report:
    """One asset's sensors, in the model's order."""

    plant: Plant
    id: str
    model: SensorModel
    signals: Sequence[str]
    paths: Sequence[Path]
    outlook: Outlook | None
    faulty: Flags
    """The sensors that have frozen or send an error code, and count as silent since."""

    @property
    def telling(self) -> list[int]:
        """The sensors that matter, the most telling first."""
        share = self.model.profile.share
        return [int(each) for each in np.argsort(-share, kind="stable") if share[each] >= LEAST_SHARE]

    def drivers(self) -> list[SensorDriver]:
        """Each telling sensor, and how far it has gone towards failure."""
        profile, rows = self.model.profile, []
        for sensor in self.telling:
            path = self.paths[sensor]
            rows.append(
                SensorDriver(
                    signal=self.signals[sensor],
                    unit=self._signal(sensor).unit,
                    share=profile.share[sensor],
                    direction="rising" if profile.worn[sensor] >= profile.new[sensor] else "falling",
                    progress=self.outlook.progress[sensor] if self.outlook else None,
                    current=path.values[-1] if len(path.values) else None,
                    last_reading_at=from_seconds(path.times[-1]) if len(path.times) else None,
                )
            )
        return rows

    def unusual(self) -> list[UnusualSensor]:
        """The sensors whose latest reading lies outside everything learned from."""
        if self.outlook is None:
            return []
        return [
            UnusualSensor(
                signal=self.signals[sensor],
                unit=self._signal(sensor).unit,
                current=self.paths[sensor].values[-1],
                lowest_learned=self.outlook.lowest[sensor],
                highest_learned=self.outlook.highest[sensor],
            )
            for sensor in np.flatnonzero(self.outlook.unusual & ~self.faulty).tolist()
        ]

    def silent(self) -> list[str]:
        """The telling sensors that have fallen silent while others report."""
        return [self.signals[each] for each in self.telling if self.outlook and self.outlook.silent[each]]

    def gap(self) -> Remark | None:
        """What to send, if the regime or most of the evidence has not been read lately, or belies its age."""
        markers = self.model.regimes.markers.tolist()
        doubtful = [each for each in dict.fromkeys((*markers, *self.telling)) if not self._on_time(each)]
        self.plant.series_of([(self.id, self.signals[each], None) for each in doubtful])
        lost, reasons = 0.0, []
        for sensor in doubtful:
            name = self.signals[sensor]
            why = self.plant.staleness(self.id, name) or self._fault(sensor)
            if not why and self.outlook and self.outlook.silent[sensor] and len(self.paths[sensor].times):
                why = Remark(
                    "silent", f"`{name}` has fallen silent while other sensors report: send a fresh reading."
                )
            if why:
                lost += 1.0 if sensor in markers else self.model.profile.share[sensor]
                reasons.append(why)
        return max(reasons, key=lambda why: why.code == "silent") if lost > 0.5 else self._wrong_age()

    def warnings(self) -> list[str]:
        """Every reason to trust this forecast less than the type's record suggests."""
        if self.outlook is None:
            return []
        warnings: list[str] = [fault for sensor in self.telling if (fault := self._fault(sensor))]
        if unusual := self.unusual():
            readings = [
                f"`{row.signal}` reads {words.number(row.current, row.unit, 4)} against "
                f"{words.number(row.lowest_learned, None, 4)} to "
                f"{words.number(row.highest_learned, row.unit, 4)}"
                for row in unusual
            ]
            warnings.append(
                f"Its readings are unlike any that the model learned from: {words.listing(readings, 3)}. "
                "Check the machine and the sensor; the forecast may be far off."
            )
        elif self.outlook.unusual_together:
            warnings.append(
                "Its readings are unlike any that the model learned from: each is in range, but not in this "
                "combination. Check the machine and its sensors; the forecast may be far off."
            )
        if silent := self.silent():
            names = words.listing([f"`{name}`" for name in silent])
            warnings.append(f"With no recent reading of {names}, the forecast leans on the other sensors.")
        if self.outlook.read_at > OLDEST * self.model.oldest:
            warnings.append(
                "No unit of its type has been seen to fail at a much greater age, so it may well outlast the "
                "forecast, and the interval is widened."
            )
        usually_known = self.model.filling.late < 0.5
        if (self.outlook.late & usually_known) @ self.model.profile.share > 0.5:
            warnings.append(
                "Its sensors were not read when it was new, so how far they have moved is less sure."
            )
        return warnings

    def _fault(self, sensor: int) -> Remark | None:
        if not self.faulty[sensor]:
            return None
        value = words.number(self.paths[sensor].values[-1], self._signal(sensor).unit)
        text = (
            f"`{self.signals[sensor]}` reads {value}, a frozen value or an error code, which is left out. "
            "Check the sensor, unless the machine has stood still."
        )
        return Remark("unconfirmed", text)

    def _wrong_age(self) -> Remark | None:
        """The model goes by how far the sensors have moved since new, and in how much usage."""
        if self.outlook is None:
            return None
        timeline, share = self.plant.timeline(self.id), self.model.profile.share
        if timeline.age_assumed and not timeline.spells[-1].earlier and self.outlook.began_worn @ share > 0.5:
            text = "Its first readings are those of a worn unit: set `installed_at`, or log its replacement."
            return Remark("age", text)
        if timeline.clock.metered and self.outlook.wore_unaged @ share > 0.5:
            meter = self.plant.definition(self.id).clock.meter
            return Remark(
                "age", f"Its sensors show it wearing while `{meter}` stands still: check that meter."
            )
        return None

    def _on_time(self, sensor: int) -> bool:
        """Whether its next reading is not even due, which spares fetching its history from earlier lives."""
        times = self.paths[sensor].times[-freshness.RECENT_READINGS :]
        if (
            len(times) < 3
            or self.faulty[sensor]
            or self._signal(sensor).stale_after
            or (self.outlook and self.outlook.silent[sensor])
        ):
            return False
        return bool(self.plant.now - times[-1] <= np.median(np.diff(times)))

    def _signal(self, sensor: int) -> Signal:
        return self.plant.definition(self.id).signals.get(self.signals[sensor], Signal())
