# A {run} is one model on one split, such as patient-cnn-2: the protocol, the experiment, and the fold or repeat.


rule train:
    """Train a network on one split, and predict its validation and test samples."""
    input:
        dataset=pipeline.run_dataset,  # <results>/{study}/<kind>/*.npz
        weights=pipeline.pretrained_weights,  # data/weights/*.npz, if the network is pretrained
        data_check=ancient("<results>/{study}/data_check.json"),
    output:
        model="<results>/{study}/runs/{run}/model.keras",
        split="<results>/{study}/runs/{run}/split.npz",
        features="<results>/{study}/runs/{run}/features.npz",
        training="<results>/{study}/runs/{run}/training.json",
        predictions="<results>/{study}/runs/{run}/predictions/network.csv",
    log:
        "<logs>/{study}/train/{run}.log",
    threads: lambda wildcards: pipeline.run(wildcards).fit.threads
    resources:
        gpu=launch.gpus_per_job,
        mem_mb=training_memory,
        runtime=training_minutes,
    params:
        spec=lambda wildcards: pipeline.run(wildcards).fit.model_dump_json(),
        code=pipeline.code_with_network("train"),
        imports=pipeline.imports("train"),
        content=lambda wildcards: pipeline.user_files_digest(pipeline.pretrained_weights(wildcards)),
    script:
        SCRIPTS / "train.py"


rule fit_estimator:
    """Fit the 1-nearest-neighbour baseline, or a user's own model, on one split, and keep its predictions."""
    input:
        # dataset: <results>/{study}/<kind>/*.npz
        # outside: the same for the external databases, if the run is also tested on them
        unpack(pipeline.estimator_inputs),
        data_check=ancient("<results>/{study}/data_check.json"),
    output:
        predictions="<results>/{study}/estimators/{run}/predictions.csv",
        split="<results>/{study}/estimators/{run}/split.npz",
        training="<results>/{study}/estimators/{run}/training.json",
    log:
        "<logs>/{study}/fit_estimator/{run}.log",
    priority: 1
    threads: lambda wildcards: pipeline.run(wildcards).fit.threads
    resources:
        gpu=lambda wildcards: launch.gpus_per_job(wildcards) if pipeline.run(wildcards).fit.candidates else None,
        mem_mb=training_memory,
        runtime=minutes(360),
    params:
        spec=lambda wildcards: pipeline.run(wildcards).fit.model_dump_json(),
        code=pipeline.code_with_network("fit_estimator"),
        imports=pipeline.imports("fit_estimator"),
    script:
        SCRIPTS / "fit_estimator.py"


rule fit_head:
    """Fit an SVM, a random forest or XGBoost on a trained network's features."""
    input:
        dataset=pipeline.run_dataset,  # <results>/{study}/<kind>/*.npz
        split="<results>/{study}/runs/{run}/split.npz",
        features="<results>/{study}/runs/{run}/features.npz",
    output:
        search="<results>/{study}/runs/{run}/heads/{head}.json",
        predictions="<results>/{study}/runs/{run}/predictions/{head}.csv",
    log:
        "<logs>/{study}/fit_head/{run}-{head}.log",
    priority: 1
    resources:
        mem_mb=memory(1500, per_input_mb=16, most_input_mb=200),
        runtime=minutes(120),
    params:
        spec=lambda wildcards: pipeline.run(wildcards).heads[wildcards.head].model_dump_json(),
        protocol=lambda wildcards: pipeline.run(wildcards).fit.protocol,
        code=pipeline.code("fit_head"),
    script:
        SCRIPTS / "fit_head.py"
