"""Declares how the CNN, AlexNet and SqueezeNet are split, built and trained, from scratch or from published weights."""

from ecgrepro.core.files import short_digest
from ecgrepro.core.layout import WEIGHTS
from ecgrepro.specs import Fit, Network, Run, Split, Training, Weights
from ecgrepro.studies.scalogram.settings import PUBLIC_SQUEEZENET, Settings

TORCHVISION_ALEXNET = "ecgrepro.models.networks.torchvision_alexnet:alexnet"
AS_PUBLISHED = {"optimiser": "sgdm", "learning_rate": 0.0001}


def random_splits(count: int, test: float, seed: int) -> list[Split]:
    return [Split(method="random_windows", test=test, index=index, seed=seed) for index in range(count)]


def subject_folds(settings: Settings, seed: int) -> list[Split]:
    folds = settings.patient_folds
    return [Split(method="subject_folds", folds=folds, index=index, seed=seed) for index in range(folds)]


def published_weights(settings: Settings, network: str) -> tuple[str, Weights] | None:
    """Return the name and location of a network's published weights, or None if no job has to convert any."""
    file, place = settings.alexnet_weights, settings.squeezenet_from
    if network == "alexnet" and settings.torchvision_alexnet:
        return f"alexnet_{short_digest(file)}", Weights(network="alexnet", place=str(file))
    if network == "squeezenet" and place and not settings.squeezenet_weights:
        place = PUBLIC_SQUEEZENET if place in ("auto", "public") else place
        return network, Weights(network="squeezenet", place=place)
    return None


def network_of(settings: Settings, name: str) -> Network:
    """Return the spec of the named network, with published weights, the user's own weights or none."""
    builder = f"ecgrepro.models.networks.scalogram:{name}"
    if name == "cnn":
        return Network(builder=builder, options={"width": settings.width})
    if published := published_weights(settings, name):
        weights = WEIGHTS.format(weights=published[0])
        if name == "alexnet":
            return Network(builder=TORCHVISION_ALEXNET, weights=weights)
        return Network(builder=builder, options={"pretrained": True}, weights=weights)
    user_weights = getattr(settings, f"{name}_weights")
    options = {"width": settings.baseline_width, "pretrained": bool(user_weights)}
    return Network(builder=builder, options=options, weights=user_weights and str(user_weights))


def run_of(
    settings: Settings, images: str, network: str, scheme: str, split: Split, features: tuple[str, ...] = ()
) -> Run:
    """Return a run of `network` on the image set named `images`. `scheme` names the kind of split, such as "80_20"."""
    training = Training(
        epochs=settings.epochs if network == "cnn" else settings.baseline_epochs,
        batch_size=settings.batch_size,
        optimiser=settings.optimiser,
        learning_rate=settings.learning_rate,
        momentum=0.95,
        l2=1e-4,
        class_weights=images == "ptb",  # PTB is the only set whose classes are known to be unequal in size
    )
    if published_weights(settings, network):
        training = training.model_copy(update=AS_PUBLISHED | {"epochs": settings.pretrained_epochs})
    fit = Fit(
        dataset=images,
        protocol="patient" if split.method == "subject_folds" else "paper",
        split=split,
        network=network_of(settings, network),
        candidates=(training,),
        features=features,
        threads=settings.threads,
        seed=split.seed,
    )
    return Run(experiment=f"{images}_{network}_{scheme}", fit=fit)
