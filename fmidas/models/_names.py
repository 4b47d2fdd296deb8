"""The models by name."""

from collections.abc import Iterable, Mapping

from fmidas._ground.checks import require_choice
from fmidas.errors import InputError
from fmidas.models import functional
from fmidas.models.aged import Drift, DriftGDP, IncomeRule, PassThrough
from fmidas.models.anchored import Anchored
from fmidas.models.base import Model
from fmidas.models.no_change import NoChange
from fmidas.models.pooled import Pooled

MODELS: dict[str, type[Model]] = {
    model.name: model
    for model in (
        NoChange,
        functional.FlatVAR,
        functional.BVAR,
        functional.RidgeUnrestricted,
        functional.RidgeAlmon,
        functional.SpikeSlab,
        functional.SmoothBVAR,
        functional.SmoothRidge,
        functional.SmoothSpikeSlab,
        Anchored,
        Drift,
    )
}
# Every model above runs on a dataset with indicators alone, so programs can loop over them.
BY_NAME: dict[str, type[Model]] = MODELS | {
    model.name: model for model in (Pooled, PassThrough, IncomeRule, DriftGDP)
}


def resolve(model: str | Model) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, type) and issubclass(model, Model):
        raise InputError(f"{model.__name__} is a class; give a model, as in {model.__name__}().")
    require_choice("The model", model, tuple(BY_NAME))
    return BY_NAME[model]()


def labelled(models: str | Model | Iterable[str | Model] | Mapping) -> dict[str, Model]:
    if isinstance(models, Mapping):
        chosen = {str(label): resolve(model) for label, model in models.items()}
    else:
        given = [
            resolve(m) for m in ([models] if isinstance(models, str | Model | type) else models)
        ]
        chosen = {model.name: model for model in given}
        if len(chosen) < len(given):
            raise InputError("A model is repeated. To compare its settings, pass {label: model}.")
    if not chosen:
        raise InputError(f"No model was given; choose from {', '.join(MODELS)}.")
    return chosen
