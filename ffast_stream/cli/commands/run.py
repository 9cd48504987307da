from ffast_stream.cli import input_options as inputs
from ffast_stream.cli import stream_options as options


def run(
    scenario_file: options.ScenarioFile = None,
    frames: options.Frames = None,
    endless: options.Endless = False,
    seed: options.Seed = None,
    rate: options.Rate = None,
    tones: options.Tones = None,
    record: options.Record = None,
    input: inputs.Input = None,
    sample_rate: inputs.SampleRate = None,
    center_frequency: inputs.CenterFrequency = None,
    format: inputs.Format = None,
    channel: inputs.Channel = None,
    iq: inputs.Iq = False,
    time_column: inputs.TimeColumn = None,
    decimal: inputs.Decimal = None,
    mode: options.Mode = None,
    false_alarm: options.FalseAlarm = None,
    max_tones: options.MaxTones = None,
    plain_peeling: options.PlainPeeling = None,
    workers: options.Workers = None,
    calibration: options.CalibrationFile = None,
    publish: options.Publish = None,
    subscribers: options.Subscribers = 0,
    key: options.Key = None,
    allow: options.Allow = None,
    block: options.Block = None,
    transport: options.Transport = None,
    patience: options.Patience = None,
    shed_after: options.ShedAfter = None,
) -> None:
    """Run the ADCs and the decoder, and print the tones found."""
    from ffast_stream.cli.following import check_tones_path, follow
    from ffast_stream.files.scenario import resolve_scenario, with_settings
    from ffast_stream.pipeline.launch import simulation

    options.check_frames(frames, endless)
    scenario = resolve_scenario(
        scenario_file,
        input=input,
        sample_rate=sample_rate,
        center_frequency=center_frequency,
        format=format,
        channel=channel,
        iq=iq,
        time_column=time_column,
        decimal=decimal,
        seed=seed,
        frames=frames,
    )
    if scenario_file is None and input is None and mode is not None:
        # The built-in scene suits itself to the mode, and "exact" needs ideal ADCs.
        bits = None if mode == "exact" else scenario.adc.bits
        scenario = with_settings(
            scenario, {"decoder.mode": mode.value, "signal": None, "adc.bits": bits}
        )
    recording = None if scenario.input is None else scenario.input.path
    check_tones_path(tones, [scenario_file, calibration, recording])
    pipeline = simulation(
        scenario,
        rate=rate,
        block=block,
        endless=endless,
        transport=transport,
        settings=options.decoder_settings(
            scenario.decoder,
            mode=mode,
            false_alarm=false_alarm,
            max_tones=max_tones,
            plain_peeling=plain_peeling,
            workers=workers,
        ),
        calibration=options.read_calibration(calibration),
        record=record,
        publish=publish,
        publish_keys=options.server_keys(key, allow),
        subscribers=subscribers,
        patience=patience,
        shed_after=shed_after,
    )
    follow(pipeline, tones, scenario)
