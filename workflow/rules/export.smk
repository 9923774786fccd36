rule export:
    """Convert a trained network to float and int8 LiteRT files."""
    input:
        dataset=pipeline.run_dataset,  # <results>/{study}/<kind>/*.npz
        model="<results>/{study}/runs/{run}/model.keras",
        split="<results>/{study}/runs/{run}/split.npz",
    output:
        int8="<results>/{study}/runs/{run}/export/int8.tflite",
        float="<results>/{study}/runs/{run}/export/float.tflite",
        calibration="<results>/{study}/runs/{run}/export/calibration.json",
    log:
        "<logs>/{study}/export/{run}.log",
    priority: 1
    resources:
        mem_mb=memory(2000, per_input_mb=2),
    params:
        seed=settings.seed,
        code=pipeline.code("export"),
    script:
        SCRIPTS / "export.py"


rule score_export:
    """Test the int8 file, and write its model card and C array."""
    input:
        dataset=pipeline.run_dataset,  # <results>/{study}/<kind>/*.npz
        split="<results>/{study}/runs/{run}/split.npz",
        predictions="<results>/{study}/runs/{run}/predictions/network.csv",
        int8="<results>/{study}/runs/{run}/export/int8.tflite",
        calibration="<results>/{study}/runs/{run}/export/calibration.json",
    output:
        card="<results>/{study}/runs/{run}/export/card.json",
        c_array="<results>/{study}/runs/{run}/export/model.c",
        windows="<results>/{study}/runs/{run}/export/windows.npz",
        predictions="<results>/{study}/runs/{run}/predictions/int8.csv",
    log:
        "<logs>/{study}/score_export/{run}.log",
    priority: 1
    resources:
        mem_mb=memory(750, per_input_mb=2),
    params:
        about=lambda wildcards: dict(wildcards, preset=settings.preset, protocol=pipeline.run(wildcards).fit.protocol),
        code=pipeline.code("score_export"),
    script:
        SCRIPTS / "score_export.py"


rule time_model:
    """Measure the latency of one prediction in Keras, in float LiteRT and in int8 LiteRT."""
    input:
        model="<results>/{study}/runs/{run}/model.keras",
        float="<results>/{study}/runs/{run}/export/float.tflite",
        int8="<results>/{study}/runs/{run}/export/int8.tflite",
    output:
        timings="<results>/{study}/runs/{run}/export/benchmark.json",
    log:
        "<logs>/{study}/time_model/{run}.log",
    threads: launch.cores  # every core, so that no other job disturbs the timings
    resources:
        mem_mb=memory(1500),
    params:
        options=settings.benchmark.model_dump(),
        code=pipeline.code("time_model"),
    script:
        SCRIPTS / "time_model.py"
