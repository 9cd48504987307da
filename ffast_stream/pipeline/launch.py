"""The two usual pipelines: simulated ADCs into a decoder, and a capture into a decoder."""

from pathlib import Path
from typing import Any

from ffast_stream.files.capture import Capture
from ffast_stream.files.scenario import Scenario, scenario_to_dict
from ffast_stream.pipeline.decoder_job import DecoderJob
from ffast_stream.pipeline.sender import SendSettings
from ffast_stream.pipeline.sender_process import ReplayJob, StageJob
from ffast_stream.pipeline.sources import AdcSource, CaptureSource, run_id
from ffast_stream.pipeline.supervisor import Pipeline
from hardware_models import Link

SUPERVISED_WAIT = 60.0
"""Seconds to wait for our own unpaced senders. A death is reported at once, so this can be long."""


def simulation(
    scenario: Scenario,
    *,
    rate: float | None = None,
    block: int | None = None,
    endless: bool = False,
    transport: str | None = None,
    **decoder: Any,
) -> Pipeline:
    """One process for each stage of the scenario's ADCs, and a decoder.

    `rate` paces it in frames a second, and `block` is the most samples a message. Other keywords
    are fields of `DecoderJob`.
    """
    source = AdcSource(scenario, [], endless)
    sending = SendSettings(
        run=run_id(scenario), rate=rate, block=block, link=scenario.link, seed=scenario.seed
    )
    stages = [
        StageJob(scenario=scenario_to_dict(scenario), stage=s, endless=endless, settings=sending)
        for s in range(scenario.front_end.stages)
    ]
    fields = _supervised(sending, 0, {"settings": scenario.decoder} | decoder)
    job = DecoderJob(front_end=scenario.front_end, **fields)
    return Pipeline(job, stages, transport=transport, frames=source.stop_frame)


def replay(
    capture: Capture | str | Path,
    *,
    first_frame: int | None = None,
    frames: int | None = None,
    loops: int | None = 1,
    rate: float | None = None,
    block: int | None = None,
    link: Link | None = None,
    seed: int = 0,
    transport: str | None = None,
    **decoder: Any,
) -> Pipeline:
    """A process that streams a capture, and a decoder with the capture's settings and calibration.

    `loops=None` never ends. `link` adds faults, drawn from `seed`. The rest is as in `simulation`.
    """
    if not isinstance(capture, Capture):
        capture = Capture(capture)
    source = CaptureSource(capture, first_frame, frames, loops)
    sending = SendSettings(run=capture.run, rate=rate, block=block, link=link or Link(), seed=seed)
    sender = ReplayJob(
        folder=str(capture.folder),
        first_frame=first_frame,
        frames=frames,
        loops=loops,
        settings=sending,
    )
    recorded = {"settings": capture.decoder, "calibration": capture.calibration}
    fields = _supervised(sending, source.first_frame, recorded | decoder)
    total = None if source.stop_frame is None else source.stop_frame - source.first_frame
    job = DecoderJob(front_end=capture.front_end, **fields)
    return Pipeline(job, [sender], transport=transport, frames=total)


def _supervised(sending: SendSettings, first_frame: int, asked: dict[str, Any]) -> dict[str, Any]:
    """The fields of a `DecoderJob` whose senders are our own."""
    fields = {"run": sending.run, "first_frame": first_frame, "start_wait": SUPERVISED_WAIT} | asked
    if sending.rate is None and fields.get("patience") is None:
        fields["patience"] = SUPERVISED_WAIT
    if fields.get("record") is not None:
        fields["record"] = str(fields["record"])
    return fields
